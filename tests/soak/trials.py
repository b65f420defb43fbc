"""What the trials share. `make soak` runs them at full length, and `make test` in short."""

import itertools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx2

from tests.support.clients import Api
from tests.support.databases import sql
from tests.support.processes import eventually

CREATE = """mutation($name: String) {
  customerCreate(input: {name: $name}, idempotencyKey: $name) { customer { id } }
}"""
HOOKS = {"webhook_allowed_hosts": "127.0.0.1", "webhook_timeout": 2}


def length(full, short):
    return full if os.environ.get("SOAK") else short


class Writers:
    """Each creates customers, and sends each again until it is acknowledged."""

    def __init__(self):
        self.acknowledged = {}  # IDs by name
        self.refusals = []  # each one's status, code and seconds
        self.broken_connections = 0
        self.stop = threading.Event()

    def write(self, url, key, writer):
        with httpx2.Client(base_url=url, timeout=60, trust_env=False) as http:
            for n in itertools.count():
                name, deadline = f"{writer}-{n}", time.monotonic() + 120
                while not self._attempt(Api(http, key), name):
                    assert time.monotonic() < deadline, "the server never came back"
                    time.sleep(0.05)
                if self.stop.is_set():
                    return

    def wait_for_writes(self, count):
        before = len(self.acknowledged)
        eventually(lambda: len(self.acknowledged) >= before + count, seconds=60)

    def wait_for_refusals(self, count):
        before = len(self.refusals)
        eventually(lambda: len(self.refusals) >= before + count, seconds=60)

    def _attempt(self, api, name):
        try:
            reply = api.post(CREATE, {"name": name})
        except httpx2.TransportError as error:
            self.broken_connections += not isinstance(error, httpx2.ConnectError)
            return False
        if errors := reply.json().get("errors"):
            self.refusals.append(
                (reply.status_code, errors[0]["extensions"]["code"], reply.elapsed.total_seconds())
            )
            return False
        self.acknowledged[name] = reply.json()["data"]["customerCreate"]["customer"]["id"]
        return True


@contextmanager
def writing(port, key, count=4):
    writers = Writers()
    with ThreadPoolExecutor(count) as threads:
        running = [
            threads.submit(writers.write, f"http://127.0.0.1:{port}", key, n) for n in range(count)
        ]
        try:
            yield writers
        finally:
            writers.stop.set()
        for each in running:
            each.result()


def check_nothing_lost_or_doubled(url, writers, hooks):
    assert sorted(sql(url, "SELECT name, id FROM customers")) == sorted(
        writers.acknowledged.items()
    )
    events = dict(sql(url, "SELECT id, object_id FROM events"))
    assert sorted(events.values()) == sorted(writers.acknowledged.values())
    eventually(
        lambda: {each.headers["webhook-id"] for each in hooks.requests[:]} == events.keys(),
        seconds=300,
    )
