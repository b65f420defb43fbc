"""A backup is a SQLite file with every table, whichever database it was taken from."""

import shutil
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from gateway.atomic_files import atomic_path
from gateway.errors import SetupError
from gateway.settings import Settings
from gateway.storage.conditions import ALWAYS, CompareRow, Condition
from gateway.storage.connect import open_database
from gateway.storage.database import Database, Transaction
from gateway.storage.discovery import every_table
from gateway.storage.records import layout
from gateway.storage.sqlite import Sqlite, is_gateway_file
from gateway.storage.statements import Select
from gateway.storage.tables import Installation

T = TypeVar("T")

PAGE = 2000


def _open_file(path: Path) -> AbstractAsyncContextManager[Database]:
    return open_database(Settings.model_construct(database_url=f"sqlite:///{path}"))


async def _copy(source: Database, target: Transaction) -> None:
    await target.delete(Installation, ALWAYS)
    async with source.snapshot() as reader:
        for model in every_table():
            key = tuple(
                name for name, column in layout(model).columns.items() if column.primary_key
            )
            rest: Condition = ALWAYS
            while page := await reader.select(Select(model, rest, order=key, limit=PAGE)):
                await target.load(model, page)
                rest = CompareRow(key, ">", [getattr(page[-1], name) for name in key])


async def back_up(database: Database, path: Path) -> None:
    if isinstance(database, Sqlite) and path.resolve() == Path(database.location).resolve():
        raise SetupError(f"{path} is the database itself. Name another file")
    with atomic_path(path) as draft:
        if isinstance(database, Sqlite):
            database.copy_to(draft)
        else:
            async with _open_file(draft) as copy, copy.transaction() as transaction:
                await _copy(database, transaction)


async def restore(database: Database, path: Path, then: Callable[[Transaction], Awaitable[T]]) -> T:
    """`then` runs in the same transaction, once the rows are there."""
    if not is_gateway_file(path):
        raise SetupError(f"{path} is missing, damaged, or no file that `gateway backup` wrote")
    with TemporaryDirectory() as folder:
        # Opening migrates, and the backup itself must stay as it is.
        copy = Path(shutil.copy(path, folder))
        copy.chmod(0o600)
        async with _open_file(copy) as source, database.transaction() as transaction:
            await transaction.lock("restore")
            for model in every_table():
                if model is not Installation and await transaction.exists(model, ALWAYS):
                    raise SetupError(f"{database.location} is not empty. Restore into a new one")
            await _copy(source, transaction)
            return await then(transaction)
