"""Make a write safe to send again."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import timedelta

import orjson

from gateway.backend import Backend
from gateway.events.recording import as_it_was, snapshot
from gateway.storage.conditions import Compare, Equal, In
from gateway.storage.records import Json, Object
from gateway.storage.statements import Select
from gateway.writes.fields import check_text
from gateway.writes.problems import Code
from gateway.writes.tables import IdempotencyRecord
from gateway.writes.work import Work

KEY_LENGTH = 255
KEPT_FOR = timedelta(hours=24)
_PATH = ("idempotency_key",)
_BATCH = 2000


@dataclass(slots=True)
class Written:
    record: Object
    extras: Json = field(default_factory=dict)  # the payload's other fields


async def claim_key(work: Work, key: str, request: object) -> tuple[IdempotencyRecord, bool]:
    """The key's record, and whether an earlier request stored it. If not, the caller stores it."""
    if not key:
        work.problems.add(Code.INVALID, _PATH, "Give a key that is not empty, or leave it out.")
    if not key or not check_text(key, KEY_LENGTH, _PATH, work.problems):
        return IdempotencyRecord(), False  # the write is refused, together with its own faults
    backend, transaction = work.backend, work.transaction
    digest = _hash(backend, [work.livemode, work.principal.key_space, key])
    fingerprint = _hash(backend, request)
    await transaction.lock(f"idempotency {digest}")
    earlier = await transaction.first(IdempotencyRecord, Equal(digest=digest))
    if earlier and earlier.created > backend.clock() - KEPT_FOR:
        if earlier.fingerprint != fingerprint:
            message = "This key was used with other arguments. Use a new key for a new request."
            work.problems.refuse(Code.IDEMPOTENCY_CONFLICT, _PATH, message)
        return earlier, True
    if earlier:
        await transaction.delete(IdempotencyRecord, Equal(digest=digest))
    return IdempotencyRecord(digest=digest, created=backend.clock(), fingerprint=fingerprint), False


async def once(
    work: Work,
    key: str,
    request: object,
    model: type[Object],
    write: Callable[[], Awaitable[Written]],
) -> Written:
    """Write, unless this key already did; then give its object as it is now."""
    kept, is_repeat = await claim_key(work, key, request)
    if is_repeat and kept.removed:
        return Written(as_it_was(model(), kept.removed), kept.extras)
    if is_repeat:
        return Written(await work.lock(model, kept.object_id, _PATH), kept.extras)
    written = await write()
    work.problems.refuse_any()
    record = written.record
    # What an erased customer still accepts has no personal data in its arguments.
    customer = work.customer(record.owner_id)
    kept.owner = None if customer and customer.erased_at else owner_reference(record)
    kept.object_id, kept.extras = record.id, written.extras
    kept.removed = None if work.saved(record) else snapshot(record)
    work.transaction.insert(kept)
    return written


def owner_reference(record: Object) -> str | None:
    return record.owner_id and f"{record.livemode} {record.owner_id}"


def _hash(backend: Backend, value: object) -> str:
    return backend.keyed_hash("idempotency", orjson.dumps(value, option=orjson.OPT_SORT_KEYS)).hex()


async def forget_expired(backend: Backend) -> bool:
    """Remove a batch of expired keys. Returns whether more may be left."""
    expired = Compare("created", "<=", backend.clock() - KEPT_FOR)
    found = await backend.database.select(
        Select(IdempotencyRecord, expired, ("digest",), limit=_BATCH)
    )
    if found:
        those = expired & In("digest", [record.digest for record in found])
        await backend.database.transact(lambda tx: tx.delete(IdempotencyRecord, those))
    return len(found) == _BATCH
