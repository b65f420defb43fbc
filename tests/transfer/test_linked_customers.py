"""A customer made here and known to Stripe by another ID, where that meets erasure and time."""

import json

import pytest

from tests.support import stripe_objects as stripe
from tests.support.databases import sql
from tests.support.markers import MARKER, tables_with_marker

LINKED = {"externalIds": {"stripe": "cus_1"}}
CARD = stripe.CARD | {"billing_details": {"name": MARKER}}
TAX_ID = stripe.TAX_ID | {"type": "hk_br", "value": MARKER}


@pytest.mark.parametrize("erased", ["ada", "cus_1"])
@pytest.mark.parametrize(
    "events",
    [
        [("payment_method.attached", CARD), ("payment_method.detached", CARD)],
        [("customer.tax_id.created", TAX_ID), ("customer.tax_id.deleted", TAX_ID)],
    ],
    ids=["detached", "deleted"],
)
def test_erasure_reaches_the_events_of_what_came_and_went_first(
    api, load, database_url, events, erased
):
    for second, (type, about) in enumerate(events):
        load([stripe.event(type, second, about)])
    if erased == "ada":
        api.write("customerCreate", id="ada", input=LINKED)
    api.write("customerErase", id=erased)
    assert tables_with_marker(database_url) == []


def test_erasure_reaches_what_an_earlier_release_left_under_the_stripe_id(api, load, database_url):
    api.write("customerCreate", id="ada", input=LINKED)
    load([CARD])
    for table in ("payment_methods", "events"):
        sql(database_url, f"UPDATE {table} SET customer_id = 'cus_1' WHERE id <> 'ada'")
    api.write("customerErase", id="ada")
    assert tables_with_marker(database_url) == []


def test_check_erases_what_waits_under_a_former_stripe_id(api, load, command, database_url):
    api.write("customerCreate", id="ada", input=LINKED)
    api.update("ada", externalIds=None)
    load([CARD])
    api.write("customerErase", id="ada")
    assert "erasure, test mode, cus_1" in command("check").output
    assert command("check", "--repair").code == 0
    assert tables_with_marker(database_url) == []


def test_one_customer_in_stripe_is_one_customer_here(api, load):
    load([stripe.customer()])
    assert api.refusal("customerCreate", input=LINKED) == ["TAKEN input.externalIds.stripe"]
    by = {"externalId": {"system": "stripe", "value": "cus_1"}}
    assert api.write("customerUpsert", by=by, input={"name": "Ada"}) == {"id": "cus_1"}
    api.create(externalIds={"stripe": "cus_2"})
    assert api.refusal("customerCreate", id="cus_2", input={}) == ["TAKEN id"]


def test_stripe_settles_an_erased_customers_invoice(api, load, shop):
    api.write("customerCreate", id="ada", input=LINKED)
    load([stripe.INVOICE])
    api.write("customerErase", id="ada")
    load([stripe.INVOICE | {"status": "paid"}])
    assert shop.list("ada", "invoices", "status") == ["PAID"]


def test_an_earlier_export_does_not_turn_a_clock_back(api, shop, command):
    clock = api.write("testClockCreate", frozenTime="2020-01-01T00:00:00Z")["id"]
    assert command("export", "earlier.jsonl").code == 0
    api.write("testClockAdvance", id=clock, frozenTime="2020-02-01T00:00:00Z")
    ran = command("import", "earlier.jsonl")
    assert (ran.code, "keeps its time" in ran.output) == (0, True)
    assert shop.read(clock, "TestClock", "frozenTime") == {"frozenTime": "2020-02-01T00:00:00Z"}


def test_a_customer_stays_on_its_clock(api, load):
    clock = api.write("testClockCreate", frozenTime="2020-01-01T00:00:00Z")
    api.write("customerCreate", id="ada", input=LINKED, testClock=clock["id"])
    load([stripe.customer(test_clock=None)])
    assert api.customer("ada", "testClock { id }") == {"testClock": clock}
    assert "test clock is not here" in load([stripe.customer("cus_2", test_clock="clock_later")])


def test_an_export_brings_back_what_only_an_earlier_release_would_store(
    api, load, shop, command, databases, database_url, tmp_path
):
    load([stripe.customer(), stripe.subscription(), stripe.customer("cus_2")])
    api.write("invoiceFinalize", id=shop.draft("cus_1"))  # freezes blank details
    item = {"description": "A", "unit_amount": 9 * 10**15, "quantity": 10_000, "product": None}
    sql(database_url, f"UPDATE subscriptions SET items = '{json.dumps([item])}'")
    twin = json.dumps(LINKED["externalIds"])
    sql(
        database_url,
        f"UPDATE customers SET external_ids = '{twin}', stripe_id = 'cus_1' WHERE id = 'cus_2'",
    )
    command("export", "all.jsonl")
    other = databases.create()
    assert command("import", "all.jsonl", url=other).code == 0
    assert command("export", "-", url=other).stdout == (tmp_path / "all.jsonl").read_text()
    databases.drop(other)
