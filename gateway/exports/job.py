"""One export."""

import gzip
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from gateway.atomic_files import atomic_write
from gateway.backend import Backend
from gateway.customers.finding import matching
from gateway.customers.tables import Customer
from gateway.errors import BadInput
from gateway.exports import selection, writers
from gateway.storage import paging
from gateway.storage.conditions import Equal


def format_of(path: Path) -> str:
    suffix = ".jsonl" if str(path) == "-" else Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in writers.WHOLE_RECORDS | writers.TABLES:
        raise BadInput(
            f"End the file's name in one of {', '.join(writers.WHOLE_RECORDS | writers.TABLES)}."
        )
    return suffix


async def export(
    backend: Backend,
    path: Path,
    *,
    livemode: bool,
    query: str | None,
    customer: str | None,
    progress: Callable[[str, int, int | None], None],
) -> Counter[str]:
    """Returns how many of each kind were written."""
    suffix, database, mode = format_of(path), backend.database, Equal(livemode=livemode)
    is_table = suffix in writers.TABLES
    if customer is not None and (is_table or query is not None):
        raise BadInput(
            "--customer gives everything about one person: use a .jsonl or .json file, and no"
            " --query."
        )
    chosen = (
        Equal(deleted_at=None)
        if query is None
        else await matching(database, livemode=livemode, query=query)
    )
    counts: Counter[str] = Counter()
    async with database.snapshot() as reader:
        pages: selection.Pages
        if is_table:
            pages = paging.pages(reader, Customer, mode & chosen)
        elif customer is not None:
            pages = selection.about_one(reader, mode, customer)
        else:
            pages = (
                selection.everything(reader, mode)
                if query is None
                else selection.of_customers(reader, mode, chosen)
            )
        with ExitStack() as stack:
            file: IO[bytes] = (
                sys.stdout.buffer if str(path) == "-" else stack.enter_context(atomic_write(path))
            )
            if path.suffix.lower() == ".gz":
                file = stack.enter_context(gzip.GzipFile("", "wb", 6, file))  # type: ignore[arg-type]
            write = stack.enter_context((writers.WHOLE_RECORDS | writers.TABLES)[suffix](file))
            async for page in pages:
                for record in page:
                    write(record)
                counts[page[0].noun] += len(page)
                progress("Writing", counts.total(), None)
    return counts
