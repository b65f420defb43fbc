"""Fixtures for a gateway that follows the stand-in. Test modules name it in `pytest_plugins`."""

import time
from functools import partial

import pytest

from gateway import backend
from gateway.integrity.violations import find_violations
from gateway.stripe.sync import Sync
from tests.stripe_stand_in.stand_in import StripeStandIn
from tests.support.shop import Shop
from tests.support.stripe_objects import WEBHOOK_SECRET


class Mirror:
    """`route` is how Stripe's changes arrive: events, events+key, sync or restart."""

    def __init__(self, stripe, gateway, clock, route):
        self.stripe, self.gateway, self.clock, self.route = stripe, gateway, clock, route
        self.has_key = route != "events"
        self.api = gateway.api()
        self.shop = Shop(self.api)

    def post(self, event, secret=WEBHOOK_SECRET, age=0):
        body, headers = self.stripe.webhooks.sign(event, secret, int(time.time()) - age)
        return self.gateway.http.post("/webhooks/stripe", content=body, headers=headers)

    def deliver(self, events):
        for event in events:
            reply = self.post(event)
            assert (reply.status_code, reply.json()) == (200, {"received": True})

    def sync(self, restart=False):
        async def run():
            job = Sync(self.gateway.backend, livemode=False)
            await job.run(restart=restart)
            return job.left_out

        assert self.gateway.run(run) == []

    def follow(self, events=None):
        """Brings what has happened, or by webhook only these events. Then a minute passes."""
        if self.route.startswith("events"):
            self.deliver(self.stripe.webhooks.take() if events is None else events)
        else:
            self.sync(restart=self.route == "restart")
        self.clock.advance(minutes=1)

    def read(self, found, selection):
        """Fields of one of Stripe's objects as they are here, or the only one."""
        name = found["object"].title().replace("_", "").replace("Subs", "BillingSubs")
        node = self.shop.read(found["id"], name, selection)
        return node and _plain(node)

    def upcoming(self, customer):
        return self.read(customer, "upcomingInvoice { total { minorUnits } }")

    def event_count(self):
        return self.gateway.run(self.gateway.backend.database.fetch, _EVENT_COUNT, [])[0][0]

    def violations(self):
        async def collect():
            return [each.message async for each in find_violations(self.gateway.backend)]

        return self.gateway.run(collect)


_EVENT_COUNT = "SELECT count(*) FROM events"


def _plain(value):
    if type(value) is list:
        return list(map(_plain, value))
    if type(value) is not dict or not value:
        return value
    values = list(map(_plain, value.values()))
    return values[0] if len(values) == 1 else values


@pytest.fixture
def mirrored(clock):
    """The account. Since writing is unset, it must get nothing but GET."""
    with StripeStandIn(clock) as stripe:
        yield stripe
    assert stripe.writes == []


@pytest.fixture
def mirror_by(mirrored, start, clock):
    def connect(route, **settings):
        if route != "events":
            settings |= {"stripe_api_key": mirrored.api_key, "stripe_api_base": mirrored.url}
        gateway = start(stripe_webhook_secret=WEBHOOK_SECRET, **settings)
        return Mirror(mirrored, gateway, clock, route)

    return connect


@pytest.fixture(params=["events", "events+key", "sync", "restart"])
def mirror(request, mirror_by):
    found = mirror_by(request.param)
    if found.route == "sync":
        found.follow()  # so that the test's own changes are found by their events
    yield found
    assert found.violations() == []


@pytest.fixture
def stripe_command(command, mirrored, clock, monkeypatch):
    """`gateway stripe ...` with the account's key, at the time of the test's clock."""
    monkeypatch.setattr(backend, "open_backend", partial(backend.open_backend, clock=clock))
    settings = {"stripe_api_key": mirrored.api_key, "stripe_api_base": mirrored.url}
    return lambda *arguments, **others: command("stripe", *arguments, **settings | others)
