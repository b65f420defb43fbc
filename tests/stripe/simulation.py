"""Seeded edits on both sides, while Stripe fails and its events come late, twice and shuffled."""

import itertools
import random
from collections import Counter, defaultdict

import httpx2

from tests.stripe.linked import post_event

LOCAL_ID = "gateway_customer_id"
FIELDS = ("name", "phone", "description", "address", "metadata.a", "metadata.b")
SHOWN = """nodes { id name phone description address { city } metadata
    stripe { customerId state } taxIds { nodes { value } } } pageInfo { hasNextPage endCursor }"""


def as_input(field, value):
    name, _, key = field.partition(".")
    return {name: {key or "city": value} if key or name == "address" else value}


def values_of(customer):
    values = {name: customer[name] for name in FIELDS[:3]}
    values["address"] = (customer["address"] or {}).get("city")
    return values | {f"metadata.{key}": customer["metadata"].get(key) for key in "ab"}


class Simulation:
    def __init__(self, stripe, apis, seed, fault_rate=0.06):
        """`apis` has a client for each instance. One may be dead."""
        self.stripe, self.apis, self.random = stripe, apis, random.Random(seed)
        self.made_here, self.made_there = [], []
        self.undelivered = []
        self.counts = Counter()
        self._serial = itertools.count()
        self._last_here = {}  # by customer and field, as is the next
        self._may_end_as = defaultdict(lambda: {None})
        self._tax_ids = defaultdict(set)
        dice, faults = random.Random(seed), stripe.faults

        def sometimes(_):
            return dice.random() < fault_rate

        self.faults = [
            faults.rate_limit(sometimes, times=None),
            faults.server_error(sometimes, times=None),
            faults.server_error(sometimes, times=None, after_work=True),
            faults.drop(sometimes, times=None),
        ]

    def _on_any(self, call):
        for api in self.random.sample(self.apis, len(self.apis)):
            try:
                return call(api)
            except httpx2.TransportError:
                continue
        raise AssertionError("no instance answers")

    def _mutate(self, name, **arguments):
        key = self._value()
        payload = self._on_any(lambda api: api.attempt(name, idempotencyKey=key, **arguments))
        written, errors = payload.values()
        # Stripe's new customer may not have arrived, and a customer's tax IDs are limited.
        assert {each["code"] for each in errors} <= {"NOT_FOUND", "TOO_MANY"}
        return written and written["id"]

    def _value(self):
        return f"v{next(self._serial)}."

    def _anyone(self):
        return self.random.choice(self.made_here[-3:] + self.made_there[-3:])

    def _in_stripe(self, id):
        everyone = self.stripe.all("customer")
        return next((c for c in everyone if id in (c["id"], c["metadata"].get(LOCAL_ID))), None)

    def _note_here(self, id, field, value):
        self._last_here[id, field], self._may_end_as[id, field] = value, {value}
        self.counts["edits here"] += 1

    def _note_there(self, id, field, value):
        """An edit here that still waits reaches Stripe later, and so may win."""
        waiting = self._last_here.get((id, field))
        is_sent = any(
            each.status == 200 and repr(waiting) in repr(each.params) for each in self.stripe.writes
        )
        self._may_end_as[id, field] = {value, waiting} if waiting and not is_sent else {value}
        self.counts["edits in Stripe"] += 1

    def create_here(self):
        name = self._value()
        self.made_here.append(id := self._mutate("customerCreate", input={"name": name}))
        self._note_here(id, "name", name)

    def create_there(self):
        name = self._value()
        self.made_there.append(id := self.stripe.customers.create(name=name)["id"])
        self._note_there(id, "name", name)

    def edit_here(self):
        id, field, value = self._anyone(), self.random.choice(FIELDS), self._value()
        if self._mutate("customerUpdate", id=id, input=as_input(field, value)):
            self._note_here(id, field, value)

    def edit_there(self):
        id, field, value = self._anyone(), self.random.choice(FIELDS), self._value()
        if theirs := self._in_stripe(id):
            self._note_there(id, field, value)
            self.stripe.customers.update(theirs, **as_input(field, value))

    def add_tax_id(self):
        id, given = self._anyone(), {"type": "us_ein", "value": f"12-{next(self._serial):07}"}
        if self.random.random() < 0.5 and (theirs := self._in_stripe(id)):
            self.stripe.tax_ids.create(theirs, **given)
        elif not (made := self._mutate("taxIdCreate", customer=id, input=given)):
            return
        elif self.random.random() < 0.4:
            self.deliver_some()
            assert self._mutate("taxIdDelete", id=made)
            return
        self._tax_ids[id].add(given["value"])

    def deliver_some(self, most=4):
        for event in self.stripe.webhooks.take():
            self.undelivered += [event] * self.random.choice((1, 1, 2))
        self.random.shuffle(self.undelivered)
        due, self.undelivered = self.undelivered[:most], self.undelivered[most:]
        for event in due:
            reply = self._on_any(lambda api, event=event: post_event(api.http, self.stripe, event))
            assert reply.json() == {"received": True}
            self.counts["deliveries"] += 1

    def step(self):
        if not self.made_here:
            self.create_here()
            self.create_there()
        weights = {
            self.create_here: 1,
            self.create_there: 1,
            self.edit_here: 8,
            self.edit_there: 8,
            self.add_tax_id: 1,
            self.deliver_some: 6,
        }
        self.random.choices(list(weights), list(weights.values()))[0]()

    def calm_down(self):
        self.counts["faults"] = sum(each.hits for each in self.faults)
        self.stripe.faults.clear()

    def is_quiet(self, outbox):
        """`outbox` reads what is in it. Only an empty one can cause no more events."""
        was_empty, delivered = not outbox(), self.counts["deliveries"]
        self.deliver_some(most=10**6)
        return was_empty and delivered == self.counts["deliveries"]

    def _all_here(self):
        found, page = [], {"hasNextPage": True, "endCursor": None}
        while page["hasNextPage"]:
            nodes, page = self._on_any(
                lambda api, at=page["endCursor"]: api.query("customers", SHOWN, first=50, after=at)
            ).values()
            found += nodes
        return found

    def check(self):
        ours, theirs = self._all_here(), {each["id"]: each for each in self.stripe.all("customer")}
        everyone = sorted(self.made_here + self.made_there)
        assert sorted(each["id"] for each in ours) == everyone
        assert sorted(each["metadata"].get(LOCAL_ID, id) for id, each in theirs.items()) == everyone
        for customer in ours:
            id, (stripe_id, state) = customer["id"], customer["stripe"].values()
            assert (state, values_of(customer)) == ("IN_SYNC", values_of(theirs[stripe_id]))
            for field, value in values_of(customer).items():
                assert value in self._may_end_as[id, field], (id, field, value)
            for held in (
                customer["taxIds"]["nodes"],
                self.stripe.all("tax_id", customer=stripe_id),
            ):
                assert sorted(each["value"] for each in held) == sorted(self._tax_ids[id])
