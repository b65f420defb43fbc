"""`customerBulkUpsert` beside single upserts, from one client that waits for each reply."""

import time
from statistics import median

import httpx2

from gateway.customers.bulk import MOST_ROWS
from tests.benchmark.data import customer

ROUNDS = 5
SINGLE = """mutation($by: CustomerKey!, $input: CustomerInput!) {
  customerUpsert(by: $by, input: $input) { customer { id } }
}"""
BULK = """mutation($rows: [CustomerUpsertRow!]!) {
  customerBulkUpsert(rows: $rows) { results { customer { id } } }
}"""


def _rows(start, note):
    return [
        {
            "by": {"email": row["email"]},
            "input": {"name": row["name"], "phone": row["phone"], "description": note},
        }
        for row in map(customer, range(start, start + MOST_ROWS))
    ]


def _rate(client, document, each_variables):
    start = time.perf_counter()
    replies = [client.post("", json={"query": document, "variables": v}) for v in each_variables]
    seconds = time.perf_counter() - start
    assert sum(reply.text.count('"id"') for reply in replies) == MOST_ROWS, replies[0].text
    return MOST_ROWS / seconds


def report(stage):
    print("\n| Upserts | Database | Single, rows/s | Bulk, rows/s | Ratio |")
    print("| --- | --- " + "| ---: " * 3 + "|")
    for kind in ("postgresql", "sqlite"):
        server = stage.gateway(stage.new_database(kind, "bulk"))
        headers = {"authorization": f"Bearer {server.key}"}
        with httpx2.Client(base_url=server.url, headers=headers, trust_env=False) as client:
            for work in ("That create", "That update"):
                rates = [
                    (
                        _rate(client, SINGLE, _rows(start, work)),
                        _rate(client, BULK, [{"rows": _rows(start + MOST_ROWS, work)}]),
                    )
                    for start in range(0, 2 * MOST_ROWS * ROUNDS, 2 * MOST_ROWS)
                ]
                single, bulk = map(median, zip(*rates, strict=True))
                cells = f"{single:,.0f} | {bulk:,.0f} | {bulk / single:.1f}"
                print(f"| {work} | {kind} | {cells} |", flush=True)
