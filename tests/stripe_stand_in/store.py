"""The account's objects, and the event that each change makes."""

import random
import string
import threading
from collections import defaultdict
from contextlib import contextmanager
from copy import deepcopy
from functools import wraps

import stripe

from tests.stripe_stand_in.errors import ApiError, check_length, no_such
from tests.stripe_stand_in.expansion import render
from tests.stripe_stand_in.shapes import complete, fields_of, sdk_class


def id_of(reference):
    return reference["id"] if isinstance(reference, dict) else reference


class Store:
    """A change replaces a stored object and never alters it, so undoing one is cheap."""

    def __init__(self, now, livemode):
        self.now = now
        self.livemode = livemode
        self.lock = threading.RLock()
        self.tables = defaultdict(dict)
        self._random = random.Random(livemode)
        self._request = None

    def new_id(self, prefix):
        return f"{prefix}_{self.token(14, string.ascii_letters + string.digits)}"

    def token(self, length, alphabet="0123456789ABCDEF"):
        return "".join(self._random.choices(alphabet, k=length))

    @contextmanager
    def transaction(self, request=None):
        with self.lock:
            tables = {kind: table.copy() for kind, table in self.tables.items()}
            outer, self._request = self._request, request or self._request
            try:
                yield
            except Exception:
                self.tables = defaultdict(dict, tables)
                raise
            finally:
                self._request = outer

    def lookup(self, reference, *kinds):
        """The object, even if it is deleted, or None."""
        if isinstance(reference, dict) and not kinds:
            kinds = [reference["object"]]
        for kind in kinds or ("payment_method", *self.tables):
            if found := self.tables[kind].get(id_of(reference)):
                return found
        return None

    def find(self, kind, reference, param="id", **equal):
        found = self.lookup(reference, kind)
        if not found or "deleted" in found or not _matches(found, equal):
            noun = {"card": "source", "payment_method": "PaymentMethod"}.get(kind, kind)
            raise no_such(noun, id_of(reference), param)
        return found

    def all(self, kind, **equal):
        found = self.tables[kind].values()
        return newest_first(
            each for each in found if "deleted" not in each and _matches(each, equal)
        )

    def build(self, kind, prefix, fields):
        cls = sdk_class(kind)
        common = {"id": self.new_id(prefix), "created": self.now(), "livemode": self.livemode}
        common = {name: value for name, value in common.items() if name in fields_of(cls)}
        return complete(cls, merge(common, fields))

    def create(self, kind, prefix, event, fields):
        new = self.build(kind, prefix, fields)
        if (taken := self.lookup(new["id"], kind)) and "deleted" not in taken:
            raise ApiError(f"{kind.title()} already exists.", "id", "resource_already_exists")
        self.tables[kind][new["id"]] = new
        self.emit(event, new)
        return new

    def update(self, target, event, fields):
        kind = target["object"]
        old = self.lookup(target)
        new = self.tables[kind][old["id"]] = complete(sdk_class(kind), merge(old, fields))
        if new != old:
            self.emit(event, new, old)
        return new

    def delete(self, target, event):
        last = self.lookup(target)
        self.emit(event, last)
        return self.update(last, None, {"deleted": True})

    def emit(self, type, new, old=None):
        if type is None:
            return
        data = {"object": render(self, new)}
        if old and type.endswith((".updated", ".detached")):
            data["previous_attributes"] = _previous(render(self, old), data["object"])
        id, request = self.new_id("evt"), self._request
        self.tables["event"][id] = {
            "id": id,
            "object": "event",
            "api_version": stripe.api_version,
            "created": self.now(),
            "data": data,
            "livemode": self.livemode,
            "pending_webhooks": 1,
            "request": {"id": request and request.id, "idempotency_key": request and request.key},
            "type": type,
        }


class Resource:
    """The operations on one kind of object, which the API and tests share."""

    def __init__(self, account):
        self.account = account
        self.store = account.store


def action(method):
    """Makes a method all or nothing, and its result the caller's own copy."""

    @wraps(method)
    def run(self, /, *arguments, **fields):
        with self.store.transaction():
            return deepcopy(method(self, *arguments, **fields))

    return run


def newest_first(objects):
    return sorted(objects, key=lambda each: each.get("created", 0))[::-1]


def merge(old, changes):
    """Hashes merge by key, an empty string unsets, and anything else replaces."""
    merged = dict(old)
    for name, value in changes.items():
        if name == "metadata":
            merged[name] = _merge_metadata(old.get(name) or {}, value)
        elif isinstance(value, dict):
            merged[name] = merge(old[name] if isinstance(old.get(name), dict) else {}, value)
        else:
            merged[name] = None if value == "" else value
    return merged


def _merge_metadata(old, changes):
    if changes in ("", None):
        return {}
    for key, value in changes.items():
        check_length(key, 40, "metadata")
        check_length(value, 500, f"metadata[{key}]")
    merged = {key: value for key, value in (old | changes).items() if value}
    if len(merged) > 50:
        raise ApiError(f"Metadata can have up to 50 keys, but you set {len(merged)}.", "metadata")
    return merged


def _matches(stored, equal):
    return all(stored[name] == id_of(value) for name, value in equal.items())


def _previous(old, new):
    previous = {}
    for name in old | new:
        before, after = old.get(name), new.get(name)
        if before != after:
            nested = isinstance(before, dict) and isinstance(after, dict)
            previous[name] = _previous(before, after) if nested else before
    return previous
