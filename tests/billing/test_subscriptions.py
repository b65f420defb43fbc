import json

import pytest

from tests.support.clients import at_once
from tests.support.databases import sql


def days(times):
    return [time[5:10] for time in times]


def test_periods_keep_their_anchor_and_two_instances_draft_each_once(
    start, gateway, api, shop, clock
):
    id, stripes = api.create(), api.create()
    shop.subscribe(id)
    shop.subscribe(stripes, managedBy="STRIPE")
    gateways = [gateway, start()]
    clock.advance(days=90)
    at_once(lambda each: each.run_tasks(), gateways)
    assert days(shop.list(id, "invoices", "periodStart")) == ["01-31", "02-28", "03-31", "04-30"]
    assert shop.list(stripes, "invoices", "id") == []


def test_only_legal_transitions_and_payments_move_the_status(api, shop):
    id = api.create()
    subscription = shop.subscribe(id)
    (invoice,) = shop.list(id, "invoices", "id")
    assert api.refusal("subscriptionUpdate", id=subscription, input={"status": "INCOMPLETE"}) == [
        "INVALID_STATE input.status"
    ]
    shop.due(invoice)
    for outcome, status in (("PAYMENT_FAILED", "PAST_DUE"), ("PAID", "ACTIVE")):
        api.write("invoiceMark", id=invoice, outcome=outcome)
        assert shop.list(id, "subscriptions", "status") == [status]
    api.write("subscriptionUpdate", id=subscription, input={"status": "PAST_DUE"})
    assert api.customer(id, "delinquent") == {"delinquent": True}
    api.write("subscriptionCancel", id=subscription)
    assert api.customer(id, "delinquent upcomingInvoice { currency }") == {
        "delinquent": False,
        "upcomingInvoice": None,
    }
    assert api.refusal("subscriptionUpdate", id=subscription, input={"status": "ACTIVE"}) == [
        "INVALID_STATE id"
    ]


def test_the_preview_writes_nothing_and_equals_the_invoice(gateway, api, shop, clock):
    id = api.create(balance=-400, coupon=shop.coupon(percentOff=50, duration="FOREVER"))
    shop.subscribe(id, trialEnd="2026-02-07T09:00:00Z", coupon=shop.coupon(percentOff=25))
    events = api.query("events", "totalCount")
    preview = api.customer(id, "upcomingInvoice { amountDue { minorUnits } }")["upcomingInvoice"]
    assert (preview["amountDue"]["minorUnits"], api.query("events", "totalCount")) == (350, events)
    clock.advance(days=7)
    gateway.run_tasks()
    assert [shop.due(invoice) for invoice in shop.list(id, "invoices", "id")] == [350]


def test_a_test_clock_does_all_that_time_would_and_only_for_its_customers(gateway, api, shop):
    clock = api.write("testClockCreate", frozenTime="2020-01-01T00:00:00Z")["id"]
    coupon = shop.coupon(percentOff=10, duration="REPEATING", durationInMonths=1)
    id, gone = (
        api.write("customerCreate", testClock=clock, input={"coupon": coupon, "name": "n"})["id"]
        for _ in range(2)
    )
    shop.subscribe(id, trialEnd="2020-01-15T00:00:00Z")
    api.write("subscriptionCancel", id=shop.subscribe(id), atPeriodEnd=True)
    shop.subscribe(id, status="INCOMPLETE")
    shop.due(shop.draft(id, dueDate="2020-02-01T00:00:00Z"))
    api.write("customerDelete", id=gone)
    gateway.run_tasks()
    assert shop.list(id, "subscriptions", "status") == ["TRIALING", "ACTIVE", "INCOMPLETE"]
    assert (api.names(), api.names(filter={"testClock": clock})) == ([], ["n"])

    api.write("testClockAdvance", id=clock, frozenTime="2020-02-20T00:00:00Z")
    assert shop.list(id, "subscriptions", "status") == ["ACTIVE", "CANCELED", "INCOMPLETE_EXPIRED"]
    assert days(shop.list(id, "invoices", "created"))[3:] == ["01-15", "02-15"]
    assert api.customer(id, "delinquent discount { id }") == {"delinquent": True, "discount": None}
    assert api.query("customer", "name", id=gone, includeDeleted=True) == {"name": None}
    assert api.refusal("testClockAdvance", id=clock, frozenTime="2020-01-01T00:00:00Z") == [
        "INVALID frozenTime"
    ]
    assert gateway.api(live=True).refusal("testClockCreate", frozenTime="2020-01-01T00:00:00Z") == [
        "INVALID_STATE "
    ]


@pytest.mark.parametrize("way", ["time", "update"])
@pytest.mark.parametrize("finalized", [True, False], ids=["open", "draft"])
def test_one_that_expires_incomplete_voids_its_invoices(gateway, api, shop, clock, way, finalized):
    id = api.create(balance=-400)
    subscription = shop.subscribe(id, status="INCOMPLETE")
    (first,) = shop.list(id, "invoices", "id")
    if finalized:
        assert shop.due(first) == 600
        api.write("invoiceMark", id=first, outcome="PAYMENT_FAILED")
    shop.due(shop.draft(id, subscription=subscription))
    shop.due(shop.draft(id))
    if way == "time":
        clock.advance(hours=23)
        gateway.run_tasks()
    else:
        api.write("subscriptionUpdate", id=subscription, input={"status": "INCOMPLETE_EXPIRED"})
    assert shop.list(id, "subscriptions", "status") == ["INCOMPLETE_EXPIRED"]
    assert shop.list(id, "invoices", "status") == ["VOID", "VOID", "OPEN"]
    assert bool(shop.list(id, "invoices", "number")[0]) == finalized
    assert api.customer(id, "balance delinquent") == {"balance": -400, "delinquent": False}
    assert shop.ledger(id) == [-400, 400, -400]
    assert shop.list(id, "events", "type").count("invoice.voided") == 2


@pytest.mark.parametrize(
    "detour",
    [{"interval": "YEAR"}, {"interval": "WEEK"}, {"intervalCount": 3}, {"intervalCount": 2}],
    ids=str,
)
@pytest.mark.parametrize(
    ("months", "ends"), [(1, ["02-28", "03-31", "04-30"]), (3, ["04-30", "07-31", "10-31"])]
)
def test_another_interval_and_straight_back_keeps_the_anchor(
    gateway, api, shop, clock, detour, months, ends
):
    id, usual = api.create(), {"interval": "MONTH", "intervalCount": months}
    subscription = shop.subscribe(id, **usual)
    api.write("subscriptionUpdate", id=subscription, input=detour)
    assert api.write("subscriptionUpdate", "billingCycleAnchor", id=subscription, input=usual) == {
        "billingCycleAnchor": "2026-01-31T09:00:00Z"
    }
    clock.advance(days=62 * months)
    gateway.run_tasks()
    assert days(shop.list(id, "invoices", "periodEnd")) == ends


@pytest.mark.parametrize(
    ("change", "end"),
    [
        ({"interval": "YEAR"}, "2027-02-28"),
        ({"interval": "DAY", "intervalCount": 10}, "2026-03-10"),
    ],
)
def test_an_interval_that_stays_changed_gives_a_whole_period(
    gateway, api, shop, clock, change, end
):
    id = api.create()
    api.write("subscriptionUpdate", id=shop.subscribe(id), input=change)
    clock.advance(days=28)
    gateway.run_tasks()
    assert [time[:10] for time in shop.list(id, "invoices", "periodEnd")] == ["2026-02-28", end]


def overflowing(quantity):
    line = {"description": "Plan", "unit_amount": 9 * 10**15, "quantity": quantity, "product": None}
    return json.dumps([line])


@pytest.mark.parametrize("quantity", [2, 10_000])
@pytest.mark.parametrize("last", ["subscriptionCancel", "customerDelete", "customerErase"])
def test_a_stored_one_that_adds_up_to_too_much_makes_no_draft_and_blocks_nothing(
    api, shop, clock, database_url, quantity, last
):
    id = api.create()
    subscription = shop.subscribe(id)
    sql(database_url, f"UPDATE subscriptions SET items = '{overflowing(quantity)}'")
    clock.advance(days=28)
    api.update(id, name="Still editable")
    assert len(shop.list(id, "invoices", "id")) == 1
    clock.advance(days=31)
    api.write(last, id=subscription if last == "subscriptionCancel" else id)
    assert shop.list(id, "subscriptions", "status") == ["CANCELED"]


def test_nor_does_such_a_draft_when_its_discount_runs_out(api, shop, clock, database_url):
    id = api.create(coupon=shop.coupon(percentOff=50, duration="REPEATING", durationInMonths=1))
    shop.subscribe(id)
    (draft,) = shop.list(id, "invoices", "id")
    sql(database_url, f"UPDATE invoices SET lines = '{overflowing(10_000)}'")
    clock.advance(days=29)
    api.update(id, name="Still editable")
    assert api.refusal("invoiceFinalize", id=draft)
    api.write("invoiceMark", id=draft, outcome="VOID")
    api.write("customerDelete", id=id)
