"""One sync against localstripe, which others wrote, behind a proxy that adds what it lacks."""

import re
import subprocess
import sys
from functools import partial

import httpx2
import pytest

from tests.support.receivers import receiver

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


@pytest.fixture
def localstripe():
    with subprocess.Popen(
        [sys.executable, "-c", LOCALSTRIPE], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            url = f"http://127.0.0.1:{int(process.stdout.readline())}"
            with httpx2.Client(base_url=url, auth=(KEY, ""), trust_env=False) as http:
                yield http
        finally:
            process.kill()


def forward(http, request):
    path = request.path.partition("?")[0].split("/")
    if path[-1] == "payment_methods":
        reply = http.get(f"/v1/payment_methods?type=card&customer={path[3]}")
    else:
        reply = http.get(re.sub(r"expand[^&]*&?", "", request.path))
    found = reply.json() if reply.is_success else {"error": {"message": reply.text}}
    return reply.status_code, found, {}


def test_a_sync_reads_a_paying_customer(localstripe, command, api):
    def post(path, **form):
        return localstripe.post(f"/v1/{path}", data=form).raise_for_status().json()["id"]

    id = post("customers", name="Ada")
    card = {"number": "4242424242424242", "exp_month": 1, "exp_year": 2040, "cvc": "123"}
    method = post("payment_methods", type="card", **{f"card[{k}]": v for k, v in card.items()})
    post(f"payment_methods/{method}/attach", customer=id)
    post(f"customers/{id}", **{"invoice_settings[default_payment_method]": method})
    post(f"customers/{id}/tax_ids", type="eu_vat", value="DE136695976")
    plan = post("plans", amount=900, currency="eur", interval="month", **{"product[name]": "Pro"})
    post("subscriptions", customer=id, **{"items[0][plan]": plan})
    with receiver(partial(forward, localstripe)) as proxy:
        ran = command("stripe", "sync", stripe_api_key=KEY, stripe_api_base=proxy.url)
    assert ran.code == 0, ran.output
    shown = """invoiceSettings { defaultPaymentMethod { card { last4 } } } taxIds { totalCount }
      subscriptions { nodes { managedBy } } invoices { nodes { total { amount } } }"""
    assert [*api.customer(id, shown).values()] == [
        {"defaultPaymentMethod": {"card": {"last4": "4242"}}},
        {"totalCount": 1},
        {"nodes": [{"managedBy": "STRIPE"}]},
        {"nodes": [{"total": {"amount": "9.00"}}]},
    ]
