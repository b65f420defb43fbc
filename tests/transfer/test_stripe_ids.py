"""A customer with an ID of its own, whom Stripe knows as `cus_1`."""

import pytest

from tests.support.databases import sql
from tests.support.markers import MARKER, tables_with_marker
from tests.support.stripe_objects import (
    CARD,
    COUPON,
    DISCOUNT,
    ENTRY,
    INVOICE,
    WEBHOOK_SECRET,
    customer,
    event,
    send_event,
)

LINK = {"externalIds": {"stripe": "cus_1"}}
OWN = {"id": "user_1"}


@pytest.fixture
def gateway(start):
    return start(stripe_webhook_secret=WEBHOOK_SECRET)


@pytest.fixture(params=["import", "events"])
def receive(request, gateway, load):
    def send(objects):
        for each in objects:
            assert send_event(gateway, event(f"{each['object']}.updated", 0, each)) == 200

    return load if request.param == "import" else send


def test_mutations_find_it_by_stripes_id(api, shop, everyone):
    api.write("customerCreate", **OWN, input=LINK)
    assert api.update("cus_1", name="Ada") == OWN
    assert api.write("customerUpsert", by={"id": "cus_1"}, input={"phone": "555"}) == OWN
    api.write("balanceAdjust", customer="cus_1", amount=-5, currency="usd")
    api.write("paymentMethodAttach", id=(card := shop.card()), customer="cus_1")
    draft = shop.draft("cus_1")
    assert shop.ledger("user_1") == [-5]
    assert shop.list("user_1", "paymentMethods", "id") == [card]
    assert shop.list("user_1", "invoices", "id") == [draft]
    assert everyone("id name phone") == [OWN | {"name": "Ada", "phone": "555"}]
    for name in ("customerDelete", "customerRestore", "customerErase"):
        assert api.write(name, id="cus_1") == OWN


def test_stripes_objects_reach_it_and_make_no_twin(api, shop, receive, everyone):
    api.write("customerCreate", **OWN, input=LINK)
    receive([CARD, INVOICE, customer(name="Ada", balance=-500, currency="usd")])
    assert everyone("id name balance externalIds") == [
        OWN | LINK | {"name": "Ada", "balance": -500}
    ]
    assert shop.list("user_1", "paymentMethods", "id") == ["pm_1"]
    assert shop.list("user_1", "invoices", "id") == ["in_1"]
    assert sum(shop.ledger("user_1")) == -500


def test_so_does_a_row_of_a_table(api, load, everyone):
    api.write("customerCreate", **OWN, input=LINK)
    load("id,name\ncus_1,Ada")
    assert everyone("id name") == [OWN | {"name": "Ada"}]


@pytest.mark.parametrize("way", ["create", "update", "import"])
def test_what_waited_under_stripes_id_becomes_its_own(api, shop, load, database_url, way):
    load([COUPON, CARD | {"billing_details": {"name": MARKER}}, INVOICE, ENTRY, DISCOUNT])
    api.write("customerCreate", **OWN, input=LINK if way == "create" else {})
    if way == "update":
        api.update("user_1", **LINK)
    elif way == "import":
        load([customer("user_1", external_ids={"stripe": "cus_1"})])
    assert shop.list("user_1", "paymentMethods", "id") == ["pm_1"]
    assert shop.list("user_1", "invoices", "id") == ["in_1"]
    assert shop.ledger("user_1") == [-500]
    assert api.customer("user_1", "balance nextInvoiceSequence discount { id }") == {
        "balance": -500,
        "nextInvoiceSequence": 8,
        "discount": {"id": "di_1"},
    }
    api.write("customerErase", **OWN)
    assert tables_with_marker(database_url) == []


def test_after_its_erasure_stripes_objects_are_passed_over(api, receive, database_url):
    api.write("customerCreate", **OWN, input=LINK)
    api.write("customerErase", **OWN)
    receive(
        [
            CARD | {"billing_details": {"name": MARKER}},
            INVOICE | {"customer_name": MARKER},
            customer(name=MARKER),
        ]
    )
    assert tables_with_marker(database_url) == []
    assert sql(database_url, "SELECT id FROM customers") == [("user_1",)]
    assert sql(database_url, "SELECT id FROM invoices WHERE customer_id = 'cus_1'") == []
