"""`GATEWAY_STRIPE_WRITE=all`."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.databases import count_waiting, holding, sql
from tests.support.processes import eventually

CREATE = "POST /v1/customers"


@pytest.fixture
def linked(link):
    return link("all")


def the_only_pair(linked, id):
    """Stripe's customer, after checking that each side has just this one."""
    (theirs,) = linked.stripe.all("customer")
    assert sql(linked.url, "SELECT id, stripe_id FROM customers") == [(id, theirs["id"])]
    assert linked.read(id, "externalIds") == {"stripe": theirs["id"]}
    assert linked.outbox() == []
    return theirs


def test_a_new_customer_is_created_with_all_that_it_has(linked, stripe, command):
    given = {"name": "Ada", "address": {"city": "Bonn"}, "metadata": {"plan": "gold"}}
    vat = {"type": "eu_vat", "value": "DE136695976"}
    id = linked.api.write("customerCreate", input=given, taxIds=[vat])["id"]
    assert (linked.link_of(id)["customerId"], linked.state(id)) == (None, "PENDING")
    linked.api.update(id, phone="1", invoicePrefix="ADA")
    shown = "created name phone address { city line1 } metadata taxIds { nodes { id } }"
    before = linked.api.customer(id, shown)
    linked.clock.advance(hours=1)
    linked.settle()
    theirs = the_only_pair(linked, id)
    metadata = {"plan": "gold", "gateway_customer_id": id}
    assert linked.sent() == [
        (CREATE, given | {"phone": "1", "invoice_prefix": "ADA", "metadata": metadata}),
        (f"{CREATE}/{theirs['id']}/tax_ids", vat),
    ]
    assert linked.api.customer(id, shown) == before
    stripe.customers.update(theirs, name="There")
    linked.settle()
    assert linked.read(id, "name") == "There"
    assert command("check").code == 0


def test_updates_creates_nobody_and_all_does_at_the_next_edit(link, stripe):
    updates = link("updates")
    card, coupon = updates.shop.card(), updates.shop.coupon(percentOff=5, duration="FOREVER")
    id = updates.api.create(name="Ada", source=card, coupon=coupon)
    updates.shop.due(updates.shop.draft(id))
    assert (updates.link_of(id), updates.outbox()) == (None, [])
    shown = "defaultSource { id } discount { id } currency nextInvoiceSequence"
    before, linked = updates.api.customer(id, shown), link("all")
    linked.api.update(id, phone="1")
    linked.settle()
    theirs = the_only_pair(linked, id)
    assert (theirs["name"], theirs["phone"], theirs["next_invoice_sequence"]) == ("Ada", "1", 2)
    assert linked.api.customer(id, shown) == before


def test_a_customer_on_a_test_clock_is_not_sent(linked):
    clock = linked.api.write("testClockCreate", frozenTime="2026-01-01T00:00:00Z")["id"]
    linked.api.write("customerCreate", input={"name": "Ada"}, testClock=clock)
    assert linked.outbox() == []


@pytest.mark.parametrize("has_events", [True, False], ids=["with events", "without events"])
@pytest.mark.parametrize("fault", ["lost", "lost for a day", "500 before", "500 after"])
def test_an_unknown_outcome_creates_nobody_twice(linked, stripe, fault, has_events):
    if "lost" in fault:
        stripe.faults.drop(CREATE)
    else:
        stripe.faults.server_error(CREATE, after_work="after" in fault)
    id = linked.api.create(name="Ada")
    linked.send()
    linked.api.update(id, phone="1")
    made = stripe.all("customer")
    for each in made:
        stripe.customers.update(each, name="Later")
    linked.clock.advance(hours=25 if "day" in fault else 0, seconds=2)
    if not has_events:
        stripe.webhooks.take()
    linked.settle()
    theirs, expected = the_only_pair(linked, id), {"name": "Later" if made else "Ada", "phone": "1"}
    assert (
        linked.api.customer(id, "name phone") == expected == {key: theirs[key] for key in expected}
    )


def test_events_may_come_before_the_reply(linked, stripe):
    def overtake():
        stripe.customers.update(*stripe.all("customer"), name="Later")
        linked.deliver(stripe.webhooks.take()[1:])

    linked.before_the_reply(CREATE, overtake)
    id = linked.api.create(name="Ada")
    linked.settle()
    assert the_only_pair(linked, id)["name"] == linked.read(id, "name") == "Later"


@pytest.mark.parametrize("databases", ["postgresql"], indirect=True)
def test_an_event_that_waits_for_the_reply_to_be_stored(linked, stripe):
    slow = stripe.faults.delay(CREATE, after_work=True)
    id = linked.api.create(name="Ada")
    with ThreadPoolExecutor() as threads:
        running = [threads.submit(linked.send)]
        slow.wait()
        with holding(linked.url, "SELECT 1 FROM customers FOR UPDATE"):
            slow.clear()
            eventually(lambda: count_waiting(linked.url) == 1)
            running.append(threads.submit(linked.deliver))
            eventually(lambda: count_waiting(linked.url) == 2)
        for each in running:
            each.result()
    linked.settle()
    the_only_pair(linked, id)


def test_what_stripe_attaches_before_the_link_is_known_reaches_the_customer(linked, stripe):
    stripe.faults.drop(CREATE)
    id = linked.api.create()
    linked.send()
    stripe.webhooks.take()
    method = stripe.payment_methods.attach(*stripe.all("customer"))["id"]
    linked.settle()
    assert linked.shop.list(id, "paymentMethods", "id") == [method]


@pytest.mark.parametrize("erase", [False, True])
@pytest.mark.parametrize("is_lost", [False, True])
def test_erasure_before_the_reply(link, stripe, command, erase, is_lost):
    linked = link("all", stripe_erase=erase)
    id = linked.api.create(name="Ada", email="ada@example.com")
    linked.before_the_reply(CREATE, lambda: linked.api.write("customerErase", id=id))
    stripe.faults.drop(CREATE, times=int(is_lost))
    linked.settle()
    assert len(stripe.all("customer")) == (not erase)
    assert sql(linked.url, "SELECT id, name, email FROM customers") == [(id, None, None)]
    assert (linked.outbox(), command("check").code) == ([], 0)


@pytest.mark.parametrize("write_then", ["updates", "all"])
def test_a_balance_is_never_reset(link, linked, stripe, write_then):
    id = link(write_then).api.create(balance=-500)
    linked.api.update(id, name="Ada")
    linked.settle()
    assert "balance" in linked.link_of(id)["error"]
    assert (linked.read(id, "balance"), stripe.writes) == (-500, [])
    linked.api.update(id, balance=0)
    linked.api.write("customerStripeRetry", id=id)
    linked.settle()
    assert the_only_pair(linked, id)["name"] == "Ada"


@pytest.mark.parametrize("way_out", ["correct", "link", "discard"])
def test_a_refused_customer(linked, stripe, way_out):
    rival = stripe.customers.create(name="Rival", invoice_prefix="ACME")["id"]
    stripe.webhooks.take()
    id = linked.api.create(name="Ada", invoicePrefix="ACME")
    linked.settle()
    assert linked.state(id) == "FAILED"
    if way_out == "discard":
        linked.api.write("customerStripeRetry", id=id, discard=True)
    else:
        change = {"externalIds": {"stripe": rival}} if way_out == "link" else {"invoicePrefix": "A"}
        linked.api.update(id, **change)
    linked.settle()
    assert linked.outbox() == []
    assert len(stripe.all("customer")) == 1 + (way_out == "correct")
    assert linked.read(id, "name") == ("Rival" if way_out == "link" else "Ada")


def test_a_customer_that_stripe_has_unnoted_gets_only_the_edit(linked, stripe):
    id = linked.mirror(name="Old")
    sql(linked.url, "UPDATE customers SET stripe_id = NULL")
    stripe.customers.update(id, name="Newer")
    stripe.webhooks.take()
    linked.api.update(id, phone="1")
    linked.settle()
    assert linked.sent() == [(f"{CREATE}/{id}", {"phone": "1"})]
    assert linked.api.customer(id, "name phone") == {"name": "Newer", "phone": "1"}
