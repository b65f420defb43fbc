"""A seeded state machine: whatever is attempted, in whatever order, the books stay right."""

import random
from collections import Counter

import pytest

from gateway.clock import rfc3339

BOOKS = """balance delinquent nextInvoiceSequence deleted defaultSource { customer { id } }
  balanceTransactions(first: 100) { nodes { amount { minorUnits } endingBalance { minorUnits } } }
  subscriptions(first: 100) { nodes { status } }
  invoices(first: 100) { nodes {
    id number status dueDate failedPayments periodStart subscription { id }
    total { minorUnits } startingBalance { minorUnits } amountDue { minorUnits }
    lines { description } customerDetails { name }
  } }"""
FROZEN = ("number", "total", "amountDue", "lines", "customerDetails")


def check_books(books, id, now, frozen):
    running = 0
    for entry in reversed(books["balanceTransactions"]["nodes"]):
        running += entry["amount"]["minorUnits"]
        assert entry["endingBalance"]["minorUnits"] == running
    assert books["balance"] == running
    invoices = books["invoices"]["nodes"]
    final = [each for each in invoices if each["status"] != "DRAFT"]
    assert sorted(int(each["number"][-4:]) for each in final) == list(
        range(1, books["nextInvoiceSequence"])
    )
    for each in final:
        owed = each["total"]["minorUnits"] + each["startingBalance"]["minorUnits"]
        assert each["amountDue"]["minorUnits"] == max(0, owed)
        content = [each[name] for name in FROZEN]
        assert frozen.setdefault(each["id"], content) == content
    periods = [
        (each["subscription"]["id"], each["periodStart"])
        for each in invoices
        if each["periodStart"]
    ]
    assert len(periods) == len(set(periods))
    statuses = [each["status"] for each in books["subscriptions"]["nodes"]]
    late = any(
        each["failedPayments"]
        or (each["amountDue"]["minorUnits"] and (each["dueDate"] or "9") <= now)
        for each in final
        if each["status"] == "OPEN"
    )
    assert books["delinquent"] == (late or "PAST_DUE" in statuses)
    assert not books["deleted"] or set(statuses) <= {"CANCELED", "INCOMPLETE_EXPIRED"}
    assert books["defaultSource"] in (None, {"customer": {"id": id}})


@pytest.mark.parametrize("seed", [1, 2])
def test_random_operations_keep_the_books(gateway, api, shop, clock, seed):
    chance, frozen, done = random.Random(seed), {}, Counter()
    pick = chance.choice
    id, cards = api.create(currency="usd"), [shop.card() for _ in range(8)]
    coupons = [
        None,
        shop.coupon(percentOff=33.3),
        shop.coupon(amountOff=300, currency="usd", duration="FOREVER"),
    ]
    invoices, subscriptions = [shop.draft(id)], [shop.subscribe(id, daysUntilDue=5)]
    for step in range(150):
        amount = chance.randint(-900, 1500)
        lines = [{"description": str(step), "unitAmount": amount}]
        finalize = ("invoiceFinalize", {"id": pick(invoices[:3])})
        mark = (
            "invoiceMark",
            {
                "id": pick(invoices[:4]),
                "outcome": pick(["PAID", "PAYMENT_FAILED", "VOID", "UNCOLLECTIBLE"]),
            },
        )
        name, arguments = pick(
            [
                *[finalize, mark] * 3,
                ("invoiceCreate", {"customer": id, "input": {"currency": "usd", "lines": lines}}),
                ("invoiceUpdate", {"id": pick(invoices), "input": {"lines": lines}}),
                ("balanceAdjust", {"customer": id, "amount": amount, "currency": "usd"}),
                ("customerUpdate", {"id": id, "input": {"balance": amount, "name": str(step)}}),
                (
                    "customerUpdate",
                    {"id": id, "input": {"coupon": pick(coupons), "source": pick(cards)}},
                ),
                ("paymentMethodDetach", {"id": pick(cards)}),
                (
                    "subscriptionCreate",
                    {"customer": id, "input": {"items": lines, "daysUntilDue": 3}},
                ),
                (
                    "subscriptionUpdate",
                    {
                        "id": pick(subscriptions),
                        "input": {"status": pick(["ACTIVE", "PAST_DUE", "PAUSED", "CANCELED"])},
                    },
                ),
                (pick(["customerDelete", "customerRestore", "customerRestore"]), {"id": id}),
                ("customerRestore", {"id": id}),
            ]
        )
        outcome = api.attempt(name, **arguments)
        if not outcome["userErrors"]:
            done[name] += 1
            subscriptions += [outcome["subscription"]["id"]] if name == "subscriptionCreate" else []
        clock.advance(hours=chance.randint(0, 20))
        gateway.run_tasks()
        books = api.query("customer", BOOKS, id=id, includeDeleted=True)
        check_books(books, id, rfc3339(clock.now), frozen)
        invoices = [each["id"] for each in books["invoices"]["nodes"]]
    assert min(done["invoiceFinalize"], done["invoiceMark"]) >= 5, done
