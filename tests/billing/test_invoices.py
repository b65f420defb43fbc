import pytest

from tests.support.clients import at_once

STATE = "balance delinquent"


def test_discount_then_balance_then_failure_then_void(api, shop):
    id = api.create(balance=-400, coupon=shop.coupon(percentOff=25), invoicePrefix="ACME")
    invoice = shop.draft(id, 1000, 2)
    assert shop.due(invoice) == 1100
    assert api.customer(id, f"{STATE} discount {{ id }}") == {
        "balance": 0,
        "delinquent": False,
        "discount": None,
    }
    api.write("invoiceMark", id=invoice, outcome="PAYMENT_FAILED")
    assert api.customer(id, STATE) == {"balance": 0, "delinquent": True}
    assert len(api.names(filter={"delinquent": True})) == 1
    assert api.write("invoiceMark", "number", id=invoice, outcome="VOID") == {"number": "ACME-0001"}
    assert api.customer(id, STATE) == {"balance": -400, "delinquent": False}
    assert shop.list(id, "balanceTransactions", "type") == [
        "adjustment",
        "applied_to_invoice",
        "unapplied_from_invoice",
    ]
    assert api.refusal("invoiceMark", id=invoice, outcome="VOID") == ["INVALID_STATE outcome"]
    assert shop.list(id, "events", "type")[0] == "customer.created"


def test_eight_at_once_get_consecutive_numbers_and_spend_a_credit_once(start, api, shop):
    apis = [api, start().api()]
    id = api.create(balance=-400, invoicePrefix="ACME")
    drafts = [shop.draft(id) for _ in range(8)]
    selection = "number amountDue { minorUnits }"
    done = at_once(
        lambda n: apis[n % 2].write("invoiceFinalize", selection, id=drafts[n]), range(8)
    )
    assert sorted(each["number"] for each in done) == [f"ACME-000{n}" for n in range(1, 9)]
    assert sorted(each["amountDue"]["minorUnits"] for each in done) == [600] + [1000] * 7


def test_a_finalized_invoice_is_frozen_and_its_number_never_reused(api, shop):
    id = api.create(name="Then", invoicePrefix="ACME", invoiceSettings={"footer": "Old"})
    invoice = shop.draft(id)
    api.write("invoiceUpdate", id=invoice, input={"lines": [{"description": "B", "unitAmount": 7}]})
    assert shop.due(invoice) == 7
    assert api.refusal("customerUpdate", id=id, input={"nextInvoiceSequence": 1}) == [
        "INVALID input.nextInvoiceSequence"
    ]
    api.update(id, name="Now", invoicePrefix="NEW", invoiceSettings={"footer": "New"})
    assert api.refusal("customerCreate", input={"invoicePrefix": "ACME"}) == [
        "TAKEN input.invoicePrefix"
    ]
    assert api.refusal("invoiceUpdate", id=invoice, input={"footer": "x"}) == [
        "INVALID_STATE input.footer"
    ]
    assert (
        api.refusal("invoiceDelete", id=invoice)
        == api.refusal("invoiceFinalize", id=invoice)
        == ["INVALID_STATE id"]
    )
    assert api.query("node", "... on Invoice { footer customerDetails { name } }", id=invoice) == {
        "footer": "Old",
        "customerDetails": {"name": "Then"},
    }


def test_time_alone_makes_a_customer_delinquent_with_an_event(gateway, api, shop, clock):
    id = api.create()
    shop.due(shop.draft(id, dueDate="2026-02-10T00:00:00Z"))
    clock.advance(days=10)
    gateway.run_tasks()
    assert api.customer(
        id, "delinquent events(first: 1) { nodes { actor previousAttributes } }"
    ) == {
        "delinquent": True,
        "events": {"nodes": [{"actor": "system", "previousAttributes": {"delinquent": False}}]},
    }


def test_a_disabled_customer_gets_nothing_new_and_a_deleted_one_can_still_pay(api, shop):
    id = api.create()
    invoice, subscription = shop.draft(id), shop.subscribe(id)
    shop.due(invoice)
    api.update(id, enabled=False)
    lines = [{"description": "x", "unitAmount": 1}]
    assert api.refusal("invoiceCreate", customer=id, input={"currency": "usd", "lines": lines}) == [
        "INVALID_STATE customer"
    ]
    assert api.refusal("subscriptionCreate", customer=id, input={"items": lines}) == [
        "INVALID_STATE customer"
    ]
    api.write("customerDelete", id=id)
    assert api.write("invoiceMark", "status", id=invoice, outcome="PAID") == {"status": "PAID"}
    assert api.refusal("balanceAdjust", customer=id, amount=1, currency="usd") == [
        "INVALID_STATE customer"
    ]
    api.write("customerRestore", id=id)
    assert api.query("node", "... on BillingSubscription { status }", id=subscription) == {
        "status": "CANCELED"
    }


@pytest.mark.parametrize(
    ("currency", "shown"),
    [("jpy", "-1050"), ("USD", "-10.50"), ("kwd", "-1.050"), ("isk", "-10.50"), ("mga", "-1050")],
)
def test_each_currency_has_its_own_ledger_and_exponent(api, currency, shown):
    id = api.create(balance=5, currency="eur")
    entry = api.write(
        "balanceAdjust", "amount { amount }", customer=id, amount=-1050, currency=currency
    )
    assert entry == {"amount": {"amount": shown}}
    credit = api.customer(id, "balance invoiceCreditBalance { minorUnits }")
    assert credit == {
        "balance": 5,
        "invoiceCreditBalance": [{"minorUnits": -5}, {"minorUnits": 1050}],
    }


def test_a_balance_in_a_second_currency_is_a_new_version_with_its_event(api, shop, clock):
    id = api.create(balance=5, currency="eur")
    clock.advance(hours=1)
    api.write("balanceAdjust", customer=id, amount=-300, currency="usd")
    assert api.customer(id, "version updated") == {"version": 2, "updated": "2026-01-31T10:00:00Z"}
    assert shop.list(id, "events", "type").count("customer.updated") == 1
    assert api.refusal("customerUpdate", id=id, expectedVersion=1, input={"name": "Stale"}) == [
        "VERSION_CONFLICT expectedVersion"
    ]


def test_so_is_giving_back_a_credit_in_a_second_currency(api, shop):
    id = api.create(currency="eur")
    api.write("balanceAdjust", customer=id, amount=-300, currency="usd")
    invoice = shop.draft(id)
    assert shop.due(invoice) == 700
    version = api.customer(id, "version")["version"]
    api.write("invoiceMark", id=invoice, outcome="VOID")
    assert api.customer(id, "version invoiceCreditBalance { minorUnits }") == {
        "version": version + 1,
        "invoiceCreditBalance": [{"minorUnits": 300}],
    }


def test_a_periods_draft_is_voided_with_no_number_discount_or_credit(gateway, api, shop, clock):
    id = api.create(balance=-100, coupon=shop.coupon(percentOff=50), invoicePrefix="ACME")
    shop.subscribe(id)
    (draft,) = shop.list(id, "invoices", "id")
    assert api.refusal("invoiceDelete", id=draft) == ["INVALID_STATE id"]
    assert api.write("invoiceMark", "status number", id=draft, outcome="VOID") == {
        "status": "VOID",
        "number": None,
    }
    assert api.refusal("invoiceFinalize", id=draft) == ["INVALID_STATE id"]
    assert shop.ledger(id) == [-100]
    clock.advance(days=28)
    gateway.run_tasks()
    _, following = shop.list(id, "invoices", "id")
    assert shop.due(following) == 400
    assert shop.list(id, "invoices", "number") == [None, "ACME-0001"]


def test_no_other_outcome_fits_a_draft_and_an_ordinary_one_is_deleted_instead(api, shop):
    id = api.create()
    subscription = shop.subscribe(id)
    (periods,) = shop.list(id, "invoices", "id")
    for outcome in ("PAID", "PAYMENT_FAILED", "UNCOLLECTIBLE"):
        assert api.refusal("invoiceMark", id=periods, outcome=outcome) == ["INVALID_STATE outcome"]
    for draft in (shop.draft(id), shop.draft(id, subscription=subscription)):
        assert api.refusal("invoiceMark", id=draft, outcome="VOID") == ["INVALID_STATE outcome"]
        api.write("invoiceDelete", id=draft)


@pytest.mark.parametrize(
    ("edit", "due", "late"),
    [
        ({}, "2026-03-01T09:00:00Z", False),
        ({"footer": "Thanks"}, "2026-03-01T09:00:00Z", False),
        ({"dueDate": "2026-02-25T00:00:00Z"}, "2026-02-25T00:00:00Z", False),
        ({"dueDate": "2026-02-09T09:00:00Z"}, "2026-02-09T09:00:00Z", True),
    ],
    ids=["untouched", "edited", "a date of its own", "nine days from its start"],
)
def test_the_days_until_due_count_from_finalizing_unless_a_date_was_set(
    gateway, api, shop, clock, edit, due, late
):
    id = api.create()
    shop.subscribe(id, daysUntilDue=9)
    (draft,) = shop.list(id, "invoices", "id")
    api.write("invoiceUpdate", id=draft, input=edit)
    clock.advance(days=20)
    assert api.write("invoiceFinalize", "dueDate", id=draft) == {"dueDate": due}
    assert api.customer(id, "delinquent") == {"delinquent": late}
    clock.advance(days=9)
    gateway.run_tasks()
    assert api.customer(id, "delinquent") == {"delinquent": True}


@pytest.mark.parametrize("paid_by", ["credit", "coupon"])
def test_a_failed_payment_with_nothing_due_makes_nobody_late(api, shop, paid_by):
    given = {
        "credit": {"balance": -5000},
        "coupon": {"coupon": shop.coupon(percentOff=100, duration="FOREVER")},
    }
    id = api.create(**given[paid_by])
    shop.subscribe(id)
    shop.draft(id)
    for invoice in shop.list(id, "invoices", "id"):
        assert shop.due(invoice) == 0
        api.write("invoiceMark", id=invoice, outcome="PAYMENT_FAILED")
        assert shop.list(id, "subscriptions", "status") == ["ACTIVE"]
        assert api.customer(id, "delinquent") == {"delinquent": False}


def test_nor_does_it_keep_anyone_late_who_has_paid_the_rest(api, shop):
    id = api.create()
    subscription = shop.subscribe(id)
    owed, free = (shop.draft(id, amount, subscription=subscription) for amount in (1000, 0))
    for invoice in (owed, free):
        shop.due(invoice)
        api.write("invoiceMark", id=invoice, outcome="PAYMENT_FAILED")
    assert shop.list(id, "subscriptions", "status") == ["PAST_DUE"]
    api.write("invoiceMark", id=owed, outcome="PAID")
    assert shop.list(id, "subscriptions", "status") == ["ACTIVE"]
    assert api.customer(id, "delinquent") == {"delinquent": False}
