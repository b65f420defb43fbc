"""A transaction for trying a write out: it reads, but locks and changes nothing."""

from collections.abc import Sequence
from typing import Any

from gateway.storage.database import Database, Rows, Transaction
from gateway.storage.records import Record
from gateway.storage.statements import R, Select


class DryRunTransaction(Transaction):
    def __init__(self, database: Database) -> None:
        super().__init__()
        self._database = database
        self.binder = database.binder

    async def fetch(self, sql: str, values: Sequence[Any]) -> Rows:
        return await self._database.fetch_with_custom_plan(sql, values)

    def records(self, model: type[R], columns: tuple[str, ...], rows: Rows) -> list[R]:
        return self._database.records(model, columns, rows)

    async def select_locked(self, select: Select[R], *, skip_locked: bool = False) -> list[R]:
        return await self.select(select)

    async def execute(self, sql: str, values: Sequence[Any]) -> int:
        return 0

    async def lock(self, name: str) -> None:
        pass

    async def load(self, model: type[R], records: Sequence[R]) -> None:
        pass

    def insert(self, record: Record) -> None:
        pass
