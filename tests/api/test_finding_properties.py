"""Random filters, sorts, offsets and groups give what plain Python gives."""

import operator
import random
from collections import Counter, defaultdict
from datetime import datetime, timedelta

import pytest

from gateway.storage import database

ROUNDS = 80
TEXTS = {
    "businessName": ["Acme", "ACME Ltd", "Zyx 100%", "Émile & Co"],
    "city": ["Köln", "KÖLN", "New York", "York"],
    "postalCode": ["10115", "SW1A 1AA", "sw1a1aa", "101"],
}
TAGS = ["VIP", "vip", "Trade", "Éco"]
AMOUNTS = [-500, 0, 7, 1000, 2**40]
CURRENCIES = ["usd", "eur"]
CONSENTS = ["PENDING", "SUBSCRIBED", "UNSUBSCRIBED"]
STATUSES = ["DRAFT", "OPEN", "PAID", "VOID"]
TAX_IDS, LAST_FOURS = ["DE123456788", "DE136695976"], ["4242", "0005"]
COMPARISONS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
TEXT_TESTS = {
    "equals": operator.eq,
    "startsWith": str.startswith,
    "endsWith": str.endswith,
    "contains": operator.contains,
}


def equal_to(name, value, operand=None):
    return {name: operand or value}, lambda row: row[name] == value


def bounds(rng, name, values):
    value = rng.choice(values)
    is_time = isinstance(value, datetime)
    tests = COMPARISONS if is_time else COMPARISONS | {"equals": operator.eq}
    test, compare = rng.choice(list(tests.items()))
    filter = {name: {test: value.isoformat() if is_time else value}}
    return filter, lambda row: row[name] is not None and compare(row[name], value)


def text_test(rng):
    name = rng.choice(list(TEXTS))
    text, test = rng.choice(TEXTS[name]).swapcase(), rng.choice([*TEXT_TESTS, "in", "isNull"])
    if test == "isNull":
        return {name: {test: True}}, lambda row: row[name] is None
    text = {"startsWith": text[:3], "endsWith": text[-4:], "contains": text[1:4]}.get(test, text)
    holds = TEXT_TESTS.get(test, operator.eq)
    filter = {name: {test: [text, "other"] if test == "in" else text}}
    return filter, lambda row: bool(row[name]) and holds(row[name].lower(), text.lower())


def customer_test(rng, depth=2):
    """A filter, and the same test in Python."""
    if depth and rng.random() < 0.5:
        (one, first), (other, second) = (customer_test(rng, depth - 1) for _ in range(2))
        return rng.choice(
            [
                ({"not": one}, lambda row: not first(row)),
                ({"and": [one, other]}, lambda row: first(row) and second(row)),
                ({"or": [one, other]}, lambda row: first(row) or second(row)),
            ]
        )
    tags, quantifier = rng.sample(TAGS, rng.randrange(3)), rng.choice([any, all])
    status, currency = rng.choice(["ACTIVE", "CANCELED"]), rng.choice(CURRENCIES)
    tax_id = rng.choice(TAX_IDS)
    return rng.choice(
        [
            *(text_test(rng) for _ in range(3)),
            bounds(rng, "balance", AMOUNTS),
            equal_to("currency", currency, currency.upper()),
            equal_to("emailConsent", rng.choice([*CONSENTS, "NOT_SUBSCRIBED"])),
            equal_to("subscriptionStatus", status, [status, "TRIALING"]),
            equal_to("taxId", tax_id, " ".join(tax_id.lower())),
            equal_to("cardLast4", rng.choice(LAST_FOURS)),
            (
                {"tags": {quantifier.__name__: tags}},
                lambda row: quantifier(tag.lower() in row["tags"] for tag in tags),
            ),
        ]
    )


def add_customer(rng, api, shop, now):
    row = {name: rng.choice([*values, None]) for name, values in TEXTS.items()}
    row |= {
        "country": rng.choice(["DE", "US", None]),
        "type": rng.choice(["BUSINESS", "INDIVIDUAL", None]),
        "currency": rng.choice(CURRENCIES),
        "balance": rng.choice(AMOUNTS),
        "emailConsent": rng.choice(CONSENTS),
        "taxId": rng.choice([*TAX_IDS, None]),
        "cardLast4": rng.choice([*LAST_FOURS, None]),
        "subscriptionStatus": rng.choice(["ACTIVE", None, None]),
        "created": now,
    }
    tags = rng.sample(TAGS, rng.randrange(3))
    fields = {name: row[name] for name in ("businessName", "type", "currency", "balance")} | {
        "email": "someone@example.com",
        "address": {name: row[name] for name in ("city", "postalCode", "country")},
        "marketingConsent": {"email": {"state": row["emailConsent"]}},
        "tags": tags,
    }
    owned = {}
    if row["taxId"]:
        owned["taxIds"] = [{"type": "eu_vat", "value": row["taxId"]}]
    if last4 := row["cardLast4"]:
        card = {"brand": "visa", "last4": last4, "expMonth": 1, "expYear": 2030}
        owned["paymentMethod"] = shop.card(card=card)
    row |= api.write("customerCreate", input=fields, **owned)
    if row["subscriptionStatus"]:
        shop.subscribe(row["id"])
    return row | {"tags": {tag.lower() for tag in tags}}


def check_page(rng, api, name, filter, rows, sorts):
    """`rows` are in order of insertion."""
    sort, first, offset = rng.choice(list(sorts)), rng.randrange(1, 8), rng.randrange(len(rows) + 3)
    column = sorts[sort]
    ordered = sorted(rows, key=lambda row: (row[column] is None, row[column] or 0))
    ids = [row["id"] for row in ordered][:: -1 if sort.endswith("DESC") else 1]
    arguments = {"filter": filter, "sort": sort, "first": first, "offset": offset}
    selection = "nodes { id } totalCount pageInfo { hasPreviousPage hasNextPage }"
    assert api.query(name, selection, **arguments) == {
        "nodes": [{"id": id} for id in ids[offset : offset + first]],
        "totalCount": len(ids),
        "pageInfo": {
            "hasPreviousPage": bool(ids[:offset]),
            "hasNextPage": bool(ids[offset + first :]),
        },
    }, arguments


def check_groups(rng, api, name, filter, rows, groupings, amount):
    by = rng.choice(list(groupings))
    counts, sums = Counter(), defaultdict(Counter)
    for row in rows:
        for key in groupings[by](row):
            counts[key] += 1
            sums[key][row["currency"]] += row[amount]
    selection = f"key count sums: {amount}s {{ currency minorUnits }}"
    assert [
        (
            group["key"] and (group["key"].lower() if by == "TAG" else group["key"]),
            group["count"],
            {each["currency"]: each["minorUnits"] for each in group["sums"]},
        )
        for group in api.query(name, selection, by=by, filter=filter)
    ] == [
        (key, counts[key], dict(sums[key]))
        for key in sorted(counts, key=lambda key: (key is None, key))
    ], (by, filter)


@pytest.mark.parametrize("narrow_to", [2, 1000])
def test_customers(gateway, api, shop, clock, monkeypatch, narrow_to):
    monkeypatch.setattr(database, "NARROW_TO_ROWS", narrow_to)
    rng, rows = random.Random(narrow_to), []
    for _ in range(24):
        clock.advance(hours=rng.choice([0, 0, 9]))
        rows.append(add_customer(rng, api, shop, clock.now))
    api.write("customerDelete", id=rows.pop(3)["id"])
    gateway.api(live=True).create(tags=TAGS, businessName="Acme")
    sorts = {"BALANCE_ASC": "balance", "BALANCE_DESC": "balance", "CREATED_DESC": "created"}
    groupings = {
        "COUNTRY": lambda row: [row["country"]],
        "TYPE": lambda row: [row["type"]],
        "TAG": lambda row: row["tags"] or [None],
        "CURRENCY": lambda row: [row["currency"]],
        "DELINQUENT": lambda row: ["false"],
        "CREATED_DAY": lambda row: [f"{row['created']:%Y-%m-%d}"],
        "CREATED_MONTH": lambda row: [f"{row['created']:%Y-%m}"],
    }
    for _ in range(ROUNDS):
        filter, holds = customer_test(rng)
        matching = [row for row in rows if holds(row)]
        check_page(rng, api, "customers", filter, matching, sorts)
        check_groups(rng, api, "customerGroups", filter, matching, groupings, "balance")


def test_invoices(api, shop, clock):
    rng, rows = random.Random(1), []
    customers = [(api.create(), currency) for currency in CURRENCIES * 2]
    due_dates = [clock.now + timedelta(days=days) for days in (20, 30, 40)]
    totals = [7, 1000, 2**40]
    for _ in range(24):
        clock.advance(hours=rng.choice([0, 0, 9]))
        (customer, currency), total = rng.choice(customers), rng.choice(totals)
        status = rng.choice([*STATUSES, "OPEN"])
        due = rng.choice([*due_dates, None] if status == "DRAFT" else due_dates)
        id = shop.draft(customer, total, currency=currency, dueDate=due and due.isoformat())
        if status != "DRAFT":
            shop.due(id)
        if status in ("PAID", "VOID"):
            api.write("invoiceMark", id=id, outcome=status)
        row = {"id": id, "customer": customer, "currency": currency, "total": total}
        row |= {"status": status, "dueDate": due, "created": clock.now}
        rows.append(row | {"overdue": status == "OPEN" and due <= due_dates[1]})
    clock.now = due_dates[1]
    sorts = {
        "CREATED_ASC": "created",
        "CREATED_DESC": "created",
        "DUE_DATE_ASC": "dueDate",
        "TOTAL_DESC": "total",
    }
    groupings = {
        "STATUS": lambda row: [row["status"]],
        "CURRENCY": lambda row: [row["currency"]],
        "CREATED_MONTH": lambda row: [f"{row['created']:%Y-%m}"],
    }
    for _ in range(ROUNDS):
        status, currency = rng.choice(STATUSES), rng.choice(CURRENCIES)
        tests = [
            equal_to("customer", rng.choice(customers)[0]),
            equal_to("status", status, [status, "UNCOLLECTIBLE"]),
            equal_to("currency", currency, currency.upper()),
            equal_to("overdue", rng.random() < 0.5),
            bounds(rng, "total", totals),
            bounds(rng, "dueDate", due_dates),
            bounds(rng, "created", [row["created"] for row in rows]),
        ]
        chosen = rng.sample(tests, rng.randrange(3))
        filter = {name: operand for each, _ in chosen for name, operand in each.items()}
        matching = [row for row in rows if all(holds(row) for _, holds in chosen)]
        check_page(rng, api, "invoices", filter, matching, sorts)
        check_groups(rng, api, "invoiceGroups", filter, matching, groupings, "total")
