"""A gateway in this process and the stand-in, with the traffic between them in the test's hands."""

import time

from tests.support.databases import sql
from tests.support.shop import Shop
from tests.support.stripe_objects import WEBHOOK_SECRET


def settings_for(stripe, write):
    return {
        "stripe_api_base": stripe.url,
        "stripe_api_key": stripe.api_key,
        "stripe_webhook_secret": WEBHOOK_SECRET,
        "stripe_write": write,
    }


def post_event(http, stripe, event):
    body, headers = stripe.webhooks.sign(event, WEBHOOK_SECRET, int(time.time()))
    return http.post("/webhooks/stripe", content=body, headers=headers)


class Linked:
    def __init__(self, gateway, stripe, clock):
        self.gateway, self.stripe, self.clock = gateway, stripe, clock
        self.api = gateway.api()
        self.shop = Shop(self.api)
        self.url = gateway.backend.settings.database_url

    def deliver(self, events=None):
        for event in self.stripe.webhooks.take() if events is None else events:
            assert post_event(self.gateway.http, self.stripe, event).json() == {"received": True}

    def send(self):
        self.gateway.run_tasks()

    def settle(self):
        """Deliver, send and let time pass, until all that is left has been refused."""
        for _ in range(30):
            self.deliver()
            if not sql(self.url, "SELECT 1 FROM stripe_outbox WHERE next_attempt_at IS NOT NULL"):
                self.clock.advance(seconds=5)
                return
            self.send()
            self.clock.advance(seconds=31)
        raise AssertionError("it never became quiet")

    def mirror(self, **fields):
        id = self.stripe.customers.create(**fields)["id"]
        self.settle()
        return id

    def before_the_reply(self, request, action):
        """Call `action` once Stripe has done the work of the next such request."""
        pending = [action]

        def when(seen):
            if pending and request in f"{seen.method} {seen.path}":
                pending.pop()()

        self.stripe.faults.delay(when, after_work=True)

    def read(self, id, field):
        (value,) = self.api.query("customer", field, id=id, includeDeleted=True).values()
        return value

    def link_of(self, id):
        return self.read(id, "stripe { customerId state pendingFields error }")

    def state(self, id):
        return self.link_of(id)["state"]

    def events(self, id):
        nodes = self.read(id, "events(first: 100) { nodes { type } }")["nodes"]
        return sorted(each["type"] for each in nodes)

    def outbox(self):
        return [action for (action,) in sql(self.url, "SELECT action FROM stripe_outbox")]

    def sent(self):
        return [(f"{each.method} {each.path}", each.params) for each in self.stripe.writes]
