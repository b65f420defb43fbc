"""Work out derived columns and index rows that a migration has added.

The rules for them are today's Python, which a migration must not depend on. So a migration only
asks for a backfill. It runs in short transactions, and goes on where it stopped.
"""

import logging

from gateway.storage.conditions import ALWAYS, Compare, Equal
from gateway.storage.database import Database, Transaction
from gateway.storage.discovery import every_table
from gateway.storage.paging import PAGE
from gateway.storage.records import layout
from gateway.storage.statements import Select
from gateway.storage.tables import Backfill

_PAGES_PER_LOG_LINE = 50


async def backfill(database: Database) -> None:
    """Processes that start together share the work, and none goes on before it is done."""
    if await database.exists(Backfill, ALWAYS):
        pages = 0
        while await database.transact(_fill_page):
            pages += 1
            if pages % _PAGES_PER_LOG_LINE == 0:
                logging.getLogger("gateway").warning("Upgrading: %d rows done", pages * PAGE)


async def _fill_page(transaction: Transaction) -> bool:
    await transaction.lock("backfill")
    jobs = await transaction.select(Select(Backfill, order=("table_name",), limit=1))
    if not jobs:
        return False
    job, its = jobs[0], Equal(table_name=jobs[0].table_name)
    model = next(each for each in every_table() if layout(each).table == job.table_name)
    rest = Select(model, Compare("seq", ">", job.after_seq), order=("seq",), limit=PAGE)
    page = await transaction.select_locked(rest)
    changes = [(record.copied(), record) for record in page]
    for record in page:
        record.derive()
    await transaction.change_rows(changes)
    rows = (row for record in page for row in record.index_rows())
    transaction.insert_rows(row for row in rows if row.__tablename__ in job.index_tables)
    if len(page) < PAGE:
        await transaction.delete(Backfill, its)
    else:
        await transaction.update(Backfill, its, {"after_seq": vars(page[-1])["seq"]})
    return True
