"""A select that a plan keeps, so that only its condition is spelled for each request."""

from collections.abc import Awaitable, Callable

from gateway.storage.conditions import Condition
from gateway.storage.database import Reader, Rows
from gateway.storage.records import row_decoder
from gateway.storage.statements import R, Select

FEW_ROWS = 11  # a page of the default size; larger ones gain nothing by going together


class KeptSelect:
    """Its rows are those of `Reader.rows`."""

    __slots__ = ("_decode", "_head", "_is_few", "_tail")

    def __init__(self, reader: Reader, select: Select[R]) -> None:
        binder = reader.binder()
        sql = select.sql(binder, f", CAST({binder.bind(0)} AS INTEGER)")
        self._head, _, self._tail = sql.rpartition(select.where.sql(binder))
        self._is_few = select.limit is not None and select.limit <= FEW_ROWS
        self._decode = row_decoder(select.model, select.columns, reader.decoders)

    def rows(self, reader: Reader, where: Condition) -> Awaitable[Rows]:
        binder = reader.binder()
        binder.values.append(0)
        sql = f"{self._head}{where.sql(binder)}{self._tail}"
        rows = (reader.look_up if self._is_few else reader.fetch)(sql, binder.values)
        return _decoded(rows, self._decode) if self._decode else rows


async def _decoded(rows: Awaitable[Rows], decode: Callable[[Rows], Rows]) -> Rows:
    return decode(await rows)
