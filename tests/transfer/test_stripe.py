"""Against localstripe, behind a stub that adds what it lacks, and drops expansions."""

import re
import subprocess
import sys
import time
from email.utils import formatdate

import httpx2
import pytest

from gateway.stripe import client, sync
from tests.support.clients import at_once
from tests.support.receivers import receiver
from tests.support.stripe_objects import customer, event, send_event

KEY = "sk_test_12345"
# Its own command listens on every interface, and keeps its data in a shared file.
LOCALSTRIPE = """
import socket
from aiohttp import web
from localstripe import resources, server
type(resources.store).dump_to_disk = lambda self: None
listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
web.run_app(server.app, sock=listener, print=None)
"""


class Stripe:
    def __init__(self, http):
        self.http, self.faults, self.days_ahead = http, {}, 0

    def post(self, path, **form):
        return self.http.post(f"/v1/{path}", data=form).raise_for_status().json()["id"]

    def answer(self, request):
        headers = {"Retry-After": "0"}
        for part, statuses in self.faults.items():
            if part in request.path and statuses:
                return statuses.pop(0), {"error": {"message": "Not now."}}, headers
        path = request.path.partition("?")[0].split("/")
        if path[-1] == "payment_methods":
            reply = self.http.get(f"/v1/payment_methods?type=card&customer={path[3]}")
        else:
            reply = self.http.get(re.sub(r"expand[^&]*&?", "", request.path))
        found = reply.json() if reply.is_success else {"error": {"message": reply.text}}
        return (
            reply.status_code,
            found,
            {"Date": formatdate(time.time() + self.days_ahead * 86_400, usegmt=True)},
        )


@pytest.fixture
def stripe(command, monkeypatch):
    monkeypatch.setattr(client, "PAGE", 2)
    monkeypatch.setattr(sync, "PAGE", 2)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with subprocess.Popen(
        [sys.executable, "-c", LOCALSTRIPE], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            url = f"http://127.0.0.1:{int(process.stdout.readline())}"
            with httpx2.Client(base_url=url, auth=(KEY, ""), trust_env=False) as http:
                stripe = Stripe(http)
                with receiver(stripe.answer) as stripe.stub:
                    stripe.sync = lambda *options: command(
                        "stripe",
                        "sync",
                        *options,
                        stripe_api_key=KEY,
                        stripe_api_base=stripe.stub.url,
                    )
                    yield stripe
        finally:
            process.kill()


def test_a_backfill_and_then_what_happened_since(stripe, api, everyone):
    ids = [stripe.post("customers", name=name) for name in "ABC"]
    card = {
        "card[number]": "4242424242424242",
        "card[exp_month]": 1,
        "card[exp_year]": 2040,
        "card[cvc]": "123",
    }
    method = stripe.post("payment_methods", type="card", **card)
    stripe.post(f"payment_methods/{method}/attach", customer=ids[0])
    stripe.post(f"customers/{ids[0]}", **{"invoice_settings[default_payment_method]": method})
    stripe.post(f"customers/{ids[0]}/tax_ids", type="eu_vat", value="DE136695976")
    plan = stripe.post(
        "plans", amount=900, currency="eur", interval="month", **{"product[name]": "Pro"}
    )
    stripe.post("subscriptions", customer=ids[0], **{"items[0][plan]": plan})
    stripe.faults = {"/v1/invoices": [429, 429]}
    assert (ran := stripe.sync()).code == 0, ran.output
    shown = """invoiceSettings { defaultPaymentMethod { card { last4 } } } taxIds { totalCount }
      subscriptions { nodes { managedBy } } invoices { nodes { total { amount } } }"""
    assert [*api.customer(ids[0], shown).values()] == [
        {"defaultPaymentMethod": {"card": {"last4": "4242"}}},
        {"totalCount": 1},
        {"nodes": [{"managedBy": "STRIPE"}]},
        {"nodes": [{"total": {"amount": "9.00"}}]},
    ]

    api.write("customerErase", id=ids[2])
    stripe.post(f"customers/{ids[0]}", name="A2"), stripe.post(f"customers/{ids[2]}", name="C2")
    stripe.post("customers", name="D"), stripe.http.delete(f"/v1/customers/{ids[1]}")
    stripe.stub.requests.clear()
    assert stripe.sync().code == 0
    assert sorted(everyone("name")) == ["A2", "D"]
    assert not [each for each in stripe.stub.requests if each.path.startswith("/v1/customers?")]
    stripe.days_ahead = 31
    assert "everything is read again" in stripe.sync().output


def test_an_interrupted_backfill_goes_on_where_it_stopped(stripe, everyone):
    ids = [stripe.post("customers", name=name) for name in "ABCDE"]
    stripe.faults = {f"starting_after={ids[3]}": [403]}
    ran = stripe.sync()
    assert ran.code == 1 and "Not now." in ran.output
    assert everyone("name") == list("ABCD")
    stripe.stub.requests.clear()
    assert stripe.sync().code == 0
    assert sorted(everyone("name")) == list("ABCDE")
    (listing,) = [
        each.path for each in stripe.stub.requests if each.path.startswith("/v1/customers?")
    ]
    assert ids[3] in listing
    assert "without --live" in stripe.sync("--live").output


def test_only_a_signed_and_newer_event_changes_anything(start):
    gateway = start(stripe_webhook_secret="whsec_test", stripe_live_webhook_secret="whsec_live")
    api = gateway.api()

    def send(second, name, secret="whsec_test", age=0, livemode=False):
        updated = event("customer.updated", second, customer(name=name))
        return send_event(gateway, updated | {"livemode": livemode}, secret, age)

    assert [send(9, "X", "wrong"), send(9, "X", age=301), send(9, "X", livemode=True)] == [400] * 3
    assert gateway.http.post("/webhooks/stripe", content=b"\xff").status_code == 400
    assert at_once(lambda second: send(second, str(second)), [3, 5, 1, 5, 4]) == [200] * 5
    assert api.customer("cus_1", "name") == {"name": "5"}
    api.update("cus_1", name="Local")
    assert send(5, "5") == 200 and api.customer("cus_1", "name") == {"name": "Local"}
    api.write("customerErase", id="cus_1")
    assert send(6, "Back") == 200
    assert api.query("customer", "name", id="cus_1", includeDeleted=True) == {"name": None}
    assert send(1, "Live", "whsec_live", livemode=True) == 200
    assert gateway.api(live=True).customer("cus_1", "name") == {"name": "Live"}
    assert send(7, "a\0", "whsec_live", livemode=True) == 200
