"""Remove every copy of a customer's personal data, for good."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import orjson

from gateway.access import tokens
from gateway.backend import Backend
from gateway.billing.erasure import erase_billing
from gateway.billing.subscriptions.service import cancel_all
from gateway.customers.accounts import refresh_status
from gateway.customers.tables import Customer, ErasedKey
from gateway.errors import GatewayError
from gateway.events.tables import Event
from gateway.storage.conditions import ALWAYS, Compare, Equal
from gateway.storage.records import layout
from gateway.storage.statements import Offset, Select
from gateway.storage.tables import Installation
from gateway.text import fold
from gateway.writes.idempotency import owner_reference
from gateway.writes.tables import IdempotencyRecord
from gateway.writes.work import Work

# Every other column returns to its default, so a column added later is erased unless listed here.
_TOMBSTONE = {
    "seq", "id", "livemode", "created", "updated", "version", "deleted_at",
    "balance", "currency", "next_invoice_sequence", "balances", "test_clock_id",
}  # fmt: skip


def erased_digest(backend: Backend, *key: str, livemode: bool) -> str:
    """Lets an import recognize an erased person by a key, without the key being kept."""
    return backend.keyed_hash("erased", orjson.dumps([livemode, *key])).hex()


def erasure_keys(external_ids: Mapping[str, str], email: str | None) -> Iterator[tuple[str, ...]]:
    for system, value in external_ids.items():
        yield ("external", system, value)
    if email:
        yield ("email", fold(email))


async def _every_key(work: Work, customer: Customer) -> set[tuple[str, ...]]:
    """Also those from earlier, which an old file would still have."""
    keys = set(erasure_keys(customer.external_ids, customer.email))
    its = Equal(livemode=work.livemode, customer_id=customer.id, object_id=customer.id)
    for event in await work.transaction.select(Select(Event, its, ("previous_attributes",))):
        earlier = event.previous_attributes or {}
        keys.update(erasure_keys(earlier.get("externalIds", {}), earlier.get("email")))
    return keys


async def clear_history(work: Work, customer: Customer) -> None:
    work.store_events()
    history = Equal(livemode=work.livemode, customer_id=customer.id)
    await work.transaction.update(Event, history, {"data": None, "previous_attributes": None})


async def erase(work: Work, customer: Customer) -> Customer:
    if customer.erased_at:
        return customer
    transaction = work.transaction
    await tokens.revoke_all(transaction, customer)
    await cancel_all(work, customer)
    removed = await erase_billing(work, customer)
    for key in (
        *await _every_key(work, customer),
        *(("object", id) for id in removed),
    ):
        digest = erased_digest(work.backend, *key, livemode=work.livemode)
        if not await transaction.exists(ErasedKey, Equal(digest=digest)):
            transaction.insert(ErasedKey(digest=digest))

    blank = Customer()
    for name in set(layout(Customer).names) - _TOMBSTONE:
        setattr(customer, name, getattr(blank, name))
    customer.erased_at = work.now
    customer.deleted_at = customer.deleted_at or work.now
    await refresh_status(work, customer)
    await work.save(customer, None)

    await clear_history(work, customer)
    # The key stays used, so that a late retry cannot create the person again.
    retries = Equal(owner=owner_reference(customer))
    await transaction.update(IdempotencyRecord, retries, {"fingerprint": None})
    work.emit("customer.erased", customer)
    await transaction.update(Installation, ALWAYS, {"erasures": Offset("erasures", 1)})
    work.after_commit.add(_scrub_if_possible)
    return customer


async def scrub(backend: Backend) -> bool:
    """Clear erased data out of the database's files. Returns whether more is left to do."""
    database = backend.database
    (installation,) = await database.select(Select(Installation))
    erasures = installation.erasures
    if installation.erasures_scrubbed == erasures:
        return False
    if not await database.scrub(erasures):
        return True
    behind = Compare("erasures_scrubbed", "<", erasures)
    await database.transact(
        lambda tx: tx.update(Installation, behind, {"erasures_scrubbed": erasures})
    )
    return False


async def _scrub_if_possible(backend: Backend) -> None:
    # The erasure is committed, and what this leaves undone the background task finishes.
    with suppress(GatewayError):
        await scrub(backend)
