"""`gateway migrate` on databases that the first release wrote."""

import re
import subprocess
import sys
import time

from tests.benchmark.data import customer
from tests.support.databases import KINDS, sql
from tests.support.processes import COMMAND, environment, peak_megabytes
from tests.support.tools import run

BILLED = 10_000  # by the first release's loader
_UNCHANGED = "SELECT count(*), sum(version), sum(balance), max(updated), max(id) FROM customers"
_CUSTOMER_BYTES = (
    "SELECT sum(pg_total_relation_size(oid))::bigint FROM pg_class"
    " WHERE relkind = 'r' AND relname LIKE 'customer%'"
)


def _build(stage, count):
    urls = {kind: stage.new_database(kind, "upgrade") for kind in KINDS}
    load = [sys.executable, "-m", "tests.benchmark.data"]
    loaders = [
        subprocess.Popen([*load, url, str(count)], cwd=stage.first_release) for url in urls.values()
    ]
    assert [loader.wait() for loader in loaders] == [0] * len(loaders)
    return urls


def _migrate(url, log):
    """Seconds for the schema change and in all, and the peak of memory."""
    started, peak = time.monotonic(), 0
    with (
        log.open("w") as stderr,
        subprocess.Popen([*COMMAND, "migrate"], env=environment(url), stderr=stderr) as process,
    ):
        while process.poll() is None:
            peak = max(peak, peak_megabytes(process.pid))
            time.sleep(0.05)
    seconds, printed = time.monotonic() - started, log.read_text()
    assert process.returncode == 0, printed
    return float(re.search(r"Changed the tables .* in ([\d.]+) s", printed)[1]), seconds, peak


def _check_whole(url, count, found):
    run(*COMMAND, "migrate", "--check", env=environment(url))
    filled = "count(email_canonical), count(city_key), count(postal_compact), count(street_key)"
    assert sql(url, f"SELECT {filled} FROM customers") == [(count,) * 4]
    assert sql(url, "SELECT count(DISTINCT customer_id) FROM customer_name_words") == [(count,)]
    for table, column in (("payment_methods", "card_last4"), ("tax_ids", "value_key")):
        assert sql(url, f"SELECT count({column}) FROM {table}") == [(min(count, BILLED),)]
    row = customer(count - 1)
    run(*COMMAND, "export", found, "--query", row["email"], env=environment(url))
    assert row["id"] in found.read_text()


def _bytes_for_a_customer(url, count):
    """The backfill leaves a dead copy of each row, whose space later writes use again."""
    upgraded = sql(url, _CUSTOMER_BYTES)[0][0]
    sql(url, "VACUUM FULL")
    return f"{upgraded / count:,.0f} | {sql(url, _CUSTOMER_BYTES)[0][0] / count:,.0f}"


def report(stage):
    count = stage.sizes[True]
    urls = _build(stage, count)
    print(
        f"\n| Upgrade of {count:,} customers | Schema change, s | Backfill and start-up, s"
        " | Peak memory, MB | Bytes for a customer | After `VACUUM FULL` |\n| --- |" + " ---: |" * 5
    )
    for kind, url in urls.items():
        before = sql(url, _UNCHANGED)
        schema, seconds, peak = _migrate(url, stage.folder / "migrate.log")
        assert sql(url, _UNCHANGED) == before
        _check_whole(url, count, stage.folder / "found.csv")
        sizes = _bytes_for_a_customer(url, count) if kind == "postgresql" else "|"
        print(
            f"| {kind} | {schema:.1f} | {seconds - schema:.1f} | {peak:.0f} | {sizes} |", flush=True
        )
