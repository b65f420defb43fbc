"""Make erased data leave SQLite's files, not only its tables.

`secure_delete` zeroes what a statement frees. That leaves old entries in the search index until
its segments merge, old pages in the write-ahead log, and stray copies from moving rows between
pages, which only a rebuild removes.
"""

import sqlite3
import time

STEP_SECONDS = 0.5
_PAGES_PER_MERGE = 200
# A rebuild stops writers, for under a second at this size.
REBUILD_UP_TO_BYTES = 64 * 2**20


def scrub_step(connection: sqlite3.Connection, *, restart: bool) -> bool:
    """Work for a moment, and return whether all is done."""
    deadline = time.monotonic() + STEP_SECONDS
    # A negative count starts a merge of all segments, and a positive one goes on with it.
    pages = -_PAGES_PER_MERGE if restart else _PAGES_PER_MERGE
    while True:
        changes = connection.total_changes
        merge = "INSERT INTO customer_search (customer_search, rank) VALUES ('merge', ?)"
        connection.execute(merge, [pages])
        if connection.total_changes - changes < 2:
            break
        if time.monotonic() > deadline:
            return False
        pages = _PAGES_PER_MERGE
    size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    if connection.execute(size).fetchone()[0] <= REBUILD_UP_TO_BYTES:
        connection.execute("VACUUM")
    # A long read elsewhere blocks this. Writers wait meanwhile, so give up soon and try later.
    connection.execute(f"PRAGMA busy_timeout = {STEP_SECONDS * 1000:.0f}")
    blocked, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    return not blocked
