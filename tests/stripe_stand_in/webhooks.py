"""The queue of events, and their signed delivery."""

import hmac
import json
from contextlib import closing
from copy import deepcopy
from fnmatch import fnmatchcase
from http.client import HTTPConnection
from urllib.parse import urlsplit


class Webhooks:
    def __init__(self, store):
        self.store = store
        self._taken = set()

    def take(self, type="*"):
        """Removes the events of a type such as `invoice.*` from the queue, oldest first."""
        with self.store.lock:
            events = [
                event
                for id, event in self.store.tables["event"].items()
                if id not in self._taken and fnmatchcase(event["type"], type)
            ]
            self._taken.update(event["id"] for event in events)
        return deepcopy(events)

    def sign(self, event, secret, at=None):
        """The body and headers of a delivery."""
        at = self.store.now() if at is None else at
        body = json.dumps(event, indent=2, ensure_ascii=False).encode()
        signature = hmac.new(secret.encode(), b"%d.%b" % (at, body), "sha256").hexdigest()
        return body, {
            "Content-Type": "application/json; charset=utf-8",
            "Stripe-Signature": f"t={at},v1={signature}",
        }

    def deliver(self, to, secret, events=None, at=None):
        """Sends these events, or all in the queue, to a function of body and headers, or a URL.

        Gives what the function returned for each, or each reply's status.
        """
        send = to if callable(to) else _sender(to)
        events = self.take() if events is None else events
        return [send(*self.sign(event, secret, at)) for event in events]


def _sender(url):
    parts = urlsplit(url)
    if parts.scheme != "http" or parts.hostname not in ("127.0.0.1", "::1", "localhost"):
        raise ValueError(f"Events go only to an http URL on loopback, not to {url}")

    def send(body, headers):
        with closing(HTTPConnection(parts.netloc, timeout=20)) as connection:
            connection.request("POST", url.partition(parts.netloc)[2] or "/", body, headers)
            with connection.getresponse() as reply:
                reply.read()
                return reply.status

    return send
