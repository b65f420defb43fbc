"""Objects that are imported before their customer, who may never come."""

import json

import pytest

from tests.support.databases import sql
from tests.support.markers import MARKER, files_with_marker, tables_with_marker
from tests.support.stripe_objects import (
    CARD,
    COUPON,
    DISCOUNT,
    ENTRY,
    INVOICE,
    TAX_ID,
    customer,
    subscription,
)

ABSENT = "customer is not here"
OWNED = [CARD, INVOICE, ENTRY, DISCOUNT, TAX_ID, subscription()]


@pytest.mark.parametrize("owned", OWNED, ids=lambda each: each["object"])
def test_the_import_warns_of_an_object_whose_customer_is_absent(load, owned):
    assert ABSENT in load([COUPON, owned], "--dry-run")
    assert ABSENT in load([COUPON, owned])


def test_but_not_if_the_customer_is_in_the_file_or_here_already(load):
    assert ABSENT not in load([COUPON, *OWNED, customer()], "--dry-run")
    assert ABSENT not in load([COUPON, *OWNED, customer()])
    assert ABSENT not in load([CARD | {"id": "pm_2"}, CARD | {"id": "pm_3", "customer": None}])


def test_erasure_reaches_them_and_leaves_a_tombstone(load, api, shop, database_url):
    objects = [
        CARD | {"billing_details": {"name": MARKER}},
        TAX_ID | {"type": "hk_br", "value": MARKER},
        ENTRY | {"description": MARKER},
        INVOICE | {"metadata": {"k": MARKER}},
        INVOICE | {"id": "in_2", "status": "draft", "number": None, "description": MARKER},
        subscription(description=MARKER),
    ]
    load(objects)
    erased = api.write("customerErase", "id erasedAt balance", id="cus_1")
    assert erased["id"] == "cus_1" and erased["erasedAt"]
    assert erased["balance"] == sum(shop.ledger("cus_1")) == -500
    assert tables_with_marker(database_url) == files_with_marker(database_url) == []
    assert sql(database_url, "SELECT id FROM invoices") == [("in_1",)]
    assert api.refusal("customerCreate", id="cus_1", input={}) == ["TAKEN id"]
    load([*objects, customer(name=MARKER)])
    assert tables_with_marker(database_url) == []


def test_an_id_that_owns_nothing_in_this_mode_is_not_found(load, gateway, api):
    load([CARD])
    assert api.refusal("customerErase", id="cus_2") == ["NOT_FOUND id"]
    assert gateway.api(live=True).refusal("customerErase", id="cus_1") == ["NOT_FOUND id"]


@pytest.mark.parametrize("way", ["create", "upsert", "object", "row"])
def test_whoever_makes_the_customer_takes_them_over(load, api, shop, way):
    load([COUPON, CARD, INVOICE, ENTRY, DISCOUNT])
    {
        "create": lambda: api.write("customerCreate", id="cus_1", input={}),
        "upsert": lambda: api.write("customerUpsert", by={"id": "cus_1"}, input={}),
        "object": lambda: load([customer()]),
        "row": lambda: load("id,name\ncus_1,Ada"),
    }[way]()
    assert api.customer("cus_1", "balance currency nextInvoiceSequence discount { id }") == {
        "balance": -500,
        "currency": "usd",
        "nextInvoiceSequence": 8,
        "discount": {"id": "di_1"},
    }
    assert shop.ledger("cus_1") == [-500]
    assert shop.list("cus_1", "paymentMethods", "id") == ["pm_1"]
    assert shop.due(shop.draft("cus_1", 3000)) == 1000


def test_a_balance_that_it_is_made_with_counts_and_the_ledger_follows(load, api, shop):
    load([ENTRY, ENTRY | {"id": "cbtxn_2", "currency": "eur"}])
    api.write("customerCreate", id="cus_1", input={"balance": -200, "currency": "usd"})
    assert api.customer("cus_1", "balance invoiceCreditBalance { currency minorUnits }") == {
        "balance": -200,
        "invoiceCreditBalance": [
            {"currency": "eur", "minorUnits": 500},
            {"currency": "usd", "minorUnits": 200},
        ],
    }
    assert sorted(shop.ledger("cus_1")) == [-500, -500, 300]


def test_a_subscription_that_waited_renews_once_it_has_its_customer(
    load, gateway, api, shop, clock
):
    load([subscription(start=int(clock.now.timestamp()), managed_by="gateway")])
    api.write("customerCreate", id="cus_1", input={})
    clock.advance(days=30)
    gateway.run_tasks()
    assert shop.list("cus_1", "invoices", "status") == ["DRAFT"]


def test_an_access_request_gives_them(load, command, tmp_path):
    load([CARD, INVOICE, ENTRY, CARD | {"id": "pm_2", "customer": "cus_2"}])
    assert (ran := command("export", "out.json", "--customer", "cus_1")).code == 0, ran.output
    exported = json.loads((tmp_path / "out.json").read_text())
    ids = {each["id"] for each in exported if each["object"] != "gateway.event"}
    assert ids == {"pm_1", "in_1", "cbtxn_1"}
