"""A first page takes about the same work when the tables have grown fourfold."""

import json
import sqlite3
from contextlib import closing

from gateway.billing.invoices.tables import Invoice
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.tables import Customer
from gateway.events.tables import Event
from gateway.storage.sqlite import encode
from tests.benchmark import data
from tests.benchmark.rare_filters import RARE
from tests.support.databases import sql, sqlite_path

COMMON = [
    (test, f"{{ customers(first: 20, filter: {{{test}}}) {{ edges {{ cursor }} }} }}")
    for test in (
        'country: {equals: "us"}',
        'currency: "usd"',
        "balance: {equals: 0}",
        'tags: {any: ["usual"]}',
        "subscriptionStatus: [ACTIVE]",
        'cardLast4: "4242"',
        'updated: {gt: "2020-01-01T00:00:00Z"}',
    )
] + [
    (arguments, f"{{ {field}(first: 20, {arguments}) {{ edges {{ cursor }} }} }}")
    for field, arguments in (
        ("events", 'filter: {actor: "system"}'),
        ("events", 'filter: {created: {gt: "2020-01-01T00:00:00Z"}}'),
        ("invoices", "filter: {status: [PAID]}, sort: DUE_DATE_ASC"),
        ("invoices", 'filter: {currency: "usd"}, sort: TOTAL_DESC'),
    )
]


async def fill(database, numbers):
    async with database.transaction() as transaction:
        for n in numbers:
            row = data.customer(n) | {"balance": 0, "tags": ["usual"], "livemode": False}
            row["address"]["country"] = "US"
            transaction.insert(Customer(**row))
            for record in data.billing(row, n):
                record.livemode = False
                if isinstance(record, PaymentMethod):
                    record.card["last4"] = "4242"
                if isinstance(record, PaymentMethod | Subscription | Invoice):
                    transaction.insert(record)
                if isinstance(record, Invoice):
                    break
            event = {"type": "customer.created", "actor": "system", "scope": "customers:read"}
            times = {"created": row["created"], "updated": row["created"]}
            transaction.insert(
                Event(id=f"evt_{n}", livemode=False, object_id=row["id"], **event, **times)
            )


def steps_on_sqlite(url, statement, values):
    steps = []
    values = list(map(encode, values))
    with closing(sqlite3.connect(sqlite_path(url))) as connection:
        connection.set_progress_handler(lambda: steps.append(1), 10)
        connection.execute(statement, values).fetchall()
    return len(steps)


def rows_read(plan):
    rows = (plan["Actual Rows"] + plan.get("Rows Removed by Filter", 0)) * plan["Actual Loops"]
    return rows + sum(map(rows_read, plan.get("Plans", ())))


def test_the_work_does_not_grow_with_the_tables(gateway, api, database_url, monkeypatch):
    database, sent = gateway.service.backend.database, []
    fetch, is_sqlite = database.fetch, database_url.startswith("sqlite")

    async def recording(statement, values, **options):
        sent.append((statement, values))
        return await fetch(statement, values, **options)

    def work_of(statement, values):
        if is_sqlite:
            return steps_on_sqlite(database_url, statement, values)
        explain = f"EXPLAIN (ANALYZE, FORMAT JSON) {statement}"
        ((plan,),) = gateway.run(fetch, explain, values, custom_plan=True)
        return rows_read((json.loads(plan) if isinstance(plan, str) else plan)[0]["Plan"])

    def work_after(numbers):
        gateway.run(fill, database, numbers)
        api("{ events(first: 1) { nodes { id } } }")  # publishes them
        if not is_sqlite:
            gateway.run(database.finish_bulk_write)
            sql(database_url, "ANALYZE")
        work = {}
        for name, document in RARE + COMMON:
            sent.clear()
            api(document)
            work[name] = sum(work_of(*each) for each in list(sent))
        return work

    # Scaled down with the tables, so that a common value is far above it, as in a large one.
    for module in ("database", "narrowing", "postgres", "sqlite"):
        monkeypatch.setattr(f"gateway.storage.{module}.NARROW_TO_ROWS", 50)
    monkeypatch.setattr(database, "fetch", recording)
    before, after = work_after(range(1200)), work_after(range(1200, 4800))
    assert all(before[name] for name, _ in COMMON)
    grown = {name: (before[name], work) for name, work in after.items()}
    assert {name: pair for name, pair in grown.items() if pair[1] > 2 * pair[0] + 200} == {}


def test_two_characters_are_found_anywhere_in_a_name(api):
    names = ["小明", "王小明", "小明王", "欧阳小明子", "A小明b"]
    for name in [*names, "小王明", "明小"]:
        api.create(name=name)
    assert sorted(api.names(query="小明")) == sorted(names)
    assert api.names(filter={"name": {"contains": "明B"}}) == ["A小明b"]


def test_a_city_too_long_for_an_index_key_is_found(api):
    city = "".join(chr(0x4E00 + n * 37) for n in range(250))
    api.create(name="Far", address={"city": city})
    api.create(name="Near", address={"city": city[:5]})
    assert api.names(filter={"city": {"equals": city}}) == ["Far"]
    assert sorted(api.names(filter={"city": {"startsWith": city[:3]}})) == ["Far", "Near"]
