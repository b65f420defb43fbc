"""`gateway import` into PostgreSQL, beside a bare COPY of the rows that it made."""

import csv
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from tests.benchmark.data import customer
from tests.support.databases import migrate, sql
from tests.support.processes import COMMAND, environment, peak_megabytes
from tests.support.tools import run

PLAIN = ("id", "created", "name", "email", "phone", "description", "currency", "invoice_prefix")


def write_file(path, count):
    """A warehouse dump of the benchmark's customers. One in ten has a balance."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        for n in range(count):
            given = customer(n)
            row = {
                **{name: given[name] for name in PLAIN},
                **{f"address_{name}": value for name, value in given["address"].items()},
                "balance": 0 if n % 10 else -500,
                "invoice_settings_footer": given["invoice_settings"]["footer"],
                "metadata_account": given["metadata_"]["account"],
            }
            writer.writerows([row.keys(), row.values()] if n == 0 else [row.values()])


def _import(url, path, count, cwd=None):
    """Seconds, and peak megabytes."""
    run(*COMMAND, "migrate", env=environment(url), cwd=cwd)
    start, megabytes = time.monotonic(), 0
    with subprocess.Popen(
        [*COMMAND, "import", path], env=environment(url), cwd=cwd, stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            with suppress(FileNotFoundError, ProcessLookupError):
                children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()
                megabytes = max(
                    megabytes, sum(map(peak_megabytes, [process.pid, *children.split()]))
                )
            time.sleep(0.1)
    seconds = time.monotonic() - start
    assert process.returncode == 0 and sql(url, "SELECT count(*) FROM customers") == [(count,)]
    return seconds, megabytes


def _measure(stage, count):
    path, dump = stage.folder / "customers.csv", stage.folder / "customers.copy"
    write_file(path, count)
    names = [f"{name}{count}" for name in ("import", "old", "copy")]
    url, old, bare = (stage.new_database("postgresql", name) for name in names)
    old_seconds, _ = _import(old, path, count, stage.first_release)
    seconds, megabytes = _import(url, path, count)

    migrate(bare)
    psql = stage.cluster.bin / "psql"
    run(psql, url, "-c", f"\\copy customers to {dump}")
    start = time.monotonic()
    run(psql, bare, "-c", f"\\copy customers from {dump}")
    copy_seconds = time.monotonic() - start
    for name in names:
        sql(stage.cluster.url, f"DROP DATABASE {name} WITH (FORCE)")
    return count / seconds, old_seconds / seconds, copy_seconds / seconds, megabytes


def report(stage):
    print("\n| Imported | Customers/s | Against the first release | Against COPY | Peak MB |")
    print("| ---: " * 5 + "|")
    for count in filter(None, stage.sizes.values()):
        rate, old, bare, megabytes = _measure(stage, count)
        print(f"| {count:,} | {rate:,.0f} | {old:.2f} | {bare:.2f} | {megabytes:.0f} |", flush=True)
