from tests.support.clients import at_once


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
