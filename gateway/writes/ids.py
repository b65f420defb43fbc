"""Object IDs. Each is also the object's Relay global ID."""

import re
from collections.abc import Iterable
from functools import cache

from gateway.backend import Backend
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Equal, In
from gateway.storage.database import Conflict
from gateway.storage.records import CustomId, Object
from gateway.storage.statements import Select
from gateway.writes.kinds import node_tables
from gateway.writes.problems import Code, Path, Problems, Waiver
from gateway.writes.work import Work

FOREIGN_ID = Waiver(None)  # one that another system chose may be longer and freer
_CALLERS_ID = re.compile(r"[A-Za-z0-9_-]{1,40}")
_CUSTOM_IDS = Lookup(CustomId, "id", lock=False)


@cache
def _by_prefix() -> dict[str, type[Object]]:
    return {prefix: model for model in node_tables() for prefix in model.prefixes}


def type_by_prefix(id: str) -> type[Object] | None:
    return _by_prefix().get(id[: id.find("_") + 1])


def check_id(model: type[Object], id: str, path: Path, problems: Problems) -> None:
    if FOREIGN_ID in problems.waived:
        if not (0 < len(id) <= 255 and id.isprintable() and id == id.strip()):
            problems.add(Code.INVALID, path, "Use 1 to 255 printable characters.")
    elif not _CALLERS_ID.fullmatch(id):
        code = Code.TOO_LONG if len(id) > 40 else Code.INVALID
        problems.add(code, path, "Use 1 to 40 letters, digits, underscores and hyphens.")
    is_excused = FOREIGN_ID in problems.waived and model.has_free_ids
    if (
        (owner := type_by_prefix(id))
        and owner is not model
        and not (is_excused or problems.within(path))
    ):
        message = f"IDs with this prefix belong to another type ({owner.noun}). Choose another."
        problems.add(Code.INVALID, path, message)


async def is_free(work: Work, model: type[Object], id: str) -> bool:
    owner = type_by_prefix(id)
    if owner and owner is not model and (not model.has_free_ids or await work.get(owner, id)):
        return False
    if await work.get(model, id):
        return False
    others = [] if owner else await work.find(_CUSTOM_IDS, id)
    if others and others[0].kind == model.__tablename__ and not work.is_dry_run:
        raise Conflict  # it was created between the two reads
    return not others


async def claim_id(
    work: Work, model: type[Object], wanted: str | None, path: Path = ("id",)
) -> str | None:
    """The caller's own ID for a new record, if one is wanted, well formed and free."""
    if wanted is None:
        return None
    check_id(model, wanted, path, work.problems)
    if not work.problems.within(path) and not await is_free(work, model, wanted):
        work.problems.add(Code.TAKEN, path, "Another object has this ID. Choose another.")
    return None if work.problems.within(path) else wanted


async def types_of(
    backend: Backend, ids: Iterable[str], *, livemode: bool
) -> dict[type[Object], list[str]]:
    grouped: dict[type[Object] | None, list[str]] = {}
    for id in ids:
        grouped.setdefault(type_by_prefix(id), []).append(id)
    if unprefixed := grouped.get(None):
        by_table = {model.__tablename__: model for model in node_tables()}
        listed = Select(CustomId, Equal(livemode=livemode) & In("id", unprefixed))
        for custom in await backend.database.select(listed):
            grouped.setdefault(by_table[custom.kind], []).append(custom.id)
    return {model: its_ids for model, its_ids in grouped.items() if model}
