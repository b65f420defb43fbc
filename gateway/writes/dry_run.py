"""Try a write out: all of its rules run, and nothing is locked or changed."""

from collections.abc import Sequence
from typing import Any, NoReturn

from gateway.access.principal import Principal
from gateway.backend import Backend
from gateway.storage.database import Database, Reader, Rows, Transaction
from gateway.storage.statements import R, Select
from gateway.writes.work import Work


class _ReadOnly(Transaction):
    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self._reader = reader
        self._fetch = (
            reader.fetch_with_custom_plan if isinstance(reader, Database) else reader.fetch
        )
        self.binder = reader.binder

    async def fetch(self, sql: str, values: Sequence[Any]) -> Rows:
        return await self._fetch(sql, values)

    def records(self, model: type[R], columns: tuple[str, ...], rows: Rows) -> list[R]:
        return self._reader.records(model, columns, rows)

    async def select_locked(self, select: Select[R], **_: bool) -> list[R]:
        return await self.select(select)

    async def lock(self, *names: str, shared: bool = False) -> None:
        pass

    async def execute(self, *_: Any, **__: Any) -> NoReturn:
        raise AssertionError("A rule wrote past its unit of work.")

    execute_many = load = execute


def dry_run(backend: Backend, principal: Principal, reader: Reader | None = None) -> Work:
    return Work(backend, principal, _ReadOnly(reader or backend.database), is_dry_run=True)
