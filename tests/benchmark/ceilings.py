"""The rate of a write with no server before the database: its share of the cost."""

import itertools
import re
import sqlite3
import tempfile
import time
from contextlib import closing

from gateway.customers.tables import Customer
from gateway.events.recording import compact_snapshot, snapshot
from gateway.storage.fence import allow_writes
from gateway.storage.records import dump_json, layout
from gateway.storage.sqlite import encode
from gateway.storage.statements import insert_sql
from tests.benchmark.data import creation, customer
from tests.support.databases import sqlite_path
from tests.support.tools import run

WRITERS = 16
# The least that an update must store, in one statement: nothing is read, locked or checked first,
# and the event is not numbered afterwards.
UPDATE = """\\set n random(1, {customers})
WITH changed AS (
  UPDATE customers SET description = 'Note ' || random(), updated = now(), version = version + 1
  WHERE seq = :n RETURNING id
)
INSERT INTO events (
  id, livemode, created, updated, position, type, actor, customer_id, object_id, scope, quiet, data
)
SELECT 'evt_' || gen_random_uuid(), FALSE, now(), now(), 0, 'customer.updated', 'ceiling', id, id,
  'admin', TRUE, '{data}' FROM changed;
"""
_numbers = itertools.count(10**7)


def updates_on_postgresql(pgbench, url, customers, seconds):
    """`pgbench` is the command, which takes the place of wrk."""
    data = dump_json(snapshot(Customer(**customer(0)))).decode()
    # pgbench takes a colon before a word for a variable.
    data = re.sub(r"(?<=\d):(?=\d)", ".", data).replace(":", ": ")
    with tempfile.NamedTemporaryFile("w") as script:
        script.write(UPDATE.format(customers=customers, data=data))
        script.flush()
        options = ("-n", "-M", "prepared", "-c", WRITERS, "-T", seconds, "-f", script.name)
        return float(re.search(r"tps = ([\d.]+)", run(*pgbench, *options, url))[1])


def _finished_inserts(n):
    row = customer(n)
    record = Customer(**row | {"metadata_": {}, "invoice_prefix": row["id"]})
    record.derive()
    event = creation(row, 0)
    event.id, event.position = f"evt_{row['id']}", None
    event.data = compact_snapshot(record)
    for each in (record, *record.index_rows(), event):
        values = [encode(vars(each)[name]) for name in layout(type(each)).inserted]
        yield insert_sql("?", type(each)), values


def creates_on_sqlite(url, seconds):
    """The rows of 16 customers to a commit. Only SQLite's own time is counted."""
    spent, count = 0.0, 0
    with closing(sqlite3.connect(sqlite_path(url), isolation_level=None)) as connection:
        allow_writes(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = ON")
        while spent < seconds:
            inserts = [each for _ in range(WRITERS) for each in _finished_inserts(next(_numbers))]
            start = time.perf_counter()
            connection.execute("BEGIN IMMEDIATE")
            for statement, values in inserts:
                connection.execute(statement, values)
            connection.execute("COMMIT")
            spent, count = spent + time.perf_counter() - start, count + WRITERS
    return count / spent
