"""Object IDs. Each is also the object's Relay global ID."""

import re
from collections.abc import Iterable

from gateway.access.tables import ApiKey
from gateway.backend import Backend
from gateway.storage.conditions import Equal, In
from gateway.storage.discovery import every_table
from gateway.storage.records import CustomId, Object
from gateway.storage.statements import Select
from gateway.writes.problems import Code, Path
from gateway.writes.work import Work

OBJECTS = [each for each in every_table() if issubclass(each, Object) and each is not ApiKey]
_BY_PREFIX = {prefix: model for model in OBJECTS for prefix in model.prefixes}
_BY_TABLE = {model.__tablename__: model for model in OBJECTS}
_CALLERS_ID = re.compile(r"[A-Za-z0-9_-]{1,40}")


def type_by_prefix(id: str) -> type[Object] | None:
    return _BY_PREFIX.get(id[: id.find("_") + 1])


async def claim_id(work: Work, record: Object, wanted: str | None, path: Path = ("id",)) -> None:
    """Give a new record the caller's own ID, if one is wanted, well formed and free."""
    if wanted is None:
        return
    owner = type_by_prefix(wanted)
    if not _CALLERS_ID.fullmatch(wanted):
        code = Code.TOO_LONG if len(wanted) > 40 else Code.INVALID
        work.problems.add(code, path, "Use 1 to 40 letters, digits, underscores and hyphens.")
    elif owner and owner is not type(record):
        message = f"IDs with this prefix belong to another type ({owner.noun}). Choose another."
        work.problems.add(Code.INVALID, path, message)
    elif await work.transaction.exists(owner or CustomId, Equal(livemode=work.livemode, id=wanted)):
        work.problems.add(Code.TAKEN, path, "Another object has this ID. Choose another.")
    else:
        record.id = wanted


async def types_of(
    backend: Backend, ids: Iterable[str], *, livemode: bool
) -> dict[type[Object], list[str]]:
    grouped: dict[type[Object] | None, list[str]] = {}
    for id in ids:
        grouped.setdefault(type_by_prefix(id), []).append(id)
    if unprefixed := grouped.get(None):
        listed = Select(CustomId, Equal(livemode=livemode) & In("id", unprefixed))
        for custom in await backend.database.select(listed):
            grouped.setdefault(_BY_TABLE[custom.kind], []).append(custom.id)
    return {model: its_ids for model, its_ids in grouped.items() if model}
