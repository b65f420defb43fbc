"""Object IDs. Each is also the object's Relay global ID."""

import re
from collections.abc import Iterable

from gateway.backend import Backend
from gateway.rules.problems import Code, Path
from gateway.rules.work import Work
from gateway.storage.conditions import Equal
from gateway.storage.records import Object
from gateway.storage.tables import Customer, Event

# Every prefix is reserved from the start, so that no caller's ID can come to clash with a type.
PREFIXES = (
    "cus_", "evt_", "key_", "pm_", "card_", "src_", "ba_", "txi_", "cbtxn_", "coupon_", "promo_",
    "di_", "sub_", "in_", "clock_", "we_", "whd_",
)  # fmt: skip
_CALLERS_ID = re.compile(r"[A-Za-z0-9_-]{1,40}")


async def claim_id(work: Work, record: Object, wanted: str | None, path: Path = ("id",)) -> None:
    """Give a new record the caller's own ID, if one is wanted, well formed and free."""
    if wanted is None:
        return
    model = type(record)
    if not _CALLERS_ID.fullmatch(wanted):
        code = Code.TOO_LONG if len(wanted) > 40 else Code.INVALID
        work.problems.add(code, path, "Use 1 to 40 letters, digits, underscores and hyphens.")
    elif wanted.startswith(PREFIXES) and not wanted.startswith(model.prefixes):
        prefix = wanted.partition("_")[0]
        message = f"IDs that start with {prefix}_ belong to another type. Choose another."
        work.problems.add(Code.INVALID, path, message)
    elif await work.transaction.exists(model, Equal(livemode=work.livemode, id=wanted)):
        work.problems.add(Code.TAKEN, path, "Another object has this ID. Choose another.")
    else:
        record.id = wanted


async def types_of(backend: Backend, ids: Iterable[str]) -> dict[type[Object], list[str]]:
    grouped: dict[type[Object], list[str]] = {}
    for id in ids:
        grouped.setdefault(Event if id.startswith(Event.prefixes) else Customer, []).append(id)
    return grouped
