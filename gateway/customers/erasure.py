"""Remove every copy of a customer's personal data, for good."""

from contextlib import suppress
from datetime import datetime

from gateway.backend import Backend
from gateway.billing.subscriptions.periods import cancel_all
from gateway.customers.accounts import refresh_status, schedule
from gateway.customers.erased_keys import digests_of, keys_of, mark_erased
from gateway.customers.identity import lock_unmerged, record_by_id
from gateway.customers.merging.traces import erase_from_former_survivors
from gateway.customers.orphans import is_referenced, lock_owners, take_over_from_stripe_id
from gateway.customers.tables import Customer
from gateway.errors import GatewayError
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import ALWAYS, Compare
from gateway.storage.records import Object
from gateway.storage.statements import Offset, Select
from gateway.storage.tables import Installation
from gateway.writes.ids import is_free
from gateway.writes.kinds import Erasure, all_kinds
from gateway.writes.problems import Code
from gateway.writes.work import Work

# Every other column returns to its default, so a column added later is erased unless listed here.
_TOMBSTONE = {
    "seq", "id", "livemode", "created", "updated", "version", "deleted_at", "erased_at", "due_at",
    "delinquent", "balance", "currency", "next_invoice_sequence", "balances", "test_clock_id",
    "merged_into_id",
}  # fmt: skip
MERGED_INTO = Lookup(Customer, "merged_into_id", expected=lambda _: ())


async def erase_by_id(work: Work, id: str) -> Customer:
    """Also an ID under which only imported records wait. It then gets a tombstone."""
    if await record_by_id(work, id):
        customer = await lock_unmerged(work, id, ("id",))
    else:
        customer = (await lock_owners(work, [id]))[id]
        if not await is_referenced(work, id):
            work.problems.refuse(Code.NOT_FOUND, ("id",), "There is no customer with this ID.")
        customer.currency = next(iter(customer.balances), None)
        customer.balance = customer.balances.get(customer.currency or "", 0)
    await erase(work, customer)
    return customer


async def erase(
    work: Work, customer: Customer, at: datetime | None = None, _within: tuple[str, ...] = ()
) -> bool:
    """Erasing a tombstone sweeps again. Returns whether anything was left to erase."""
    start, saved = work.change_count, work.saved(customer)
    customer.erased_at = customer.erased_at or at or work.time_of(customer)
    customer.deleted_at = customer.deleted_at or customer.erased_at
    if await take_over_from_stripe_id(work, customer):
        customer.currency = customer.currency or next(iter(customer.balances), None)
        customer.balance = customer.balances.get(customer.currency or "", 0)
    await cancel_all(work, customer)
    for merged in await work.find(MERGED_INTO, customer.id):
        if merged.id not in _within:
            await erase(work, merged, customer.erased_at, (*_within, customer.id))
    erase_from_former_survivors(work, customer)
    keys = keys_of(customer.external_ids, customer.email)
    blank = vars(Customer())
    vars(customer).update({name: blank[name] for name in blank.keys() - _TOMBSTONE})
    customer.derive()
    for kind in all_kinds().values():
        if kind.erasure in (Erasure.REMOVE, Erasure.ANONYMIZE):
            removed = await kind.erase(work, customer)
            keys.update(("object", each.id) for each in removed if isinstance(each, Object))
    await mark_erased(work, digests_of(work, keys))

    await (refresh_status if saved and not saved.erased_at else schedule)(work, customer)
    if saved or await is_free(work, Customer, customer.id):
        # Silent, since an event for the change would hold the old values.
        work.save(customer, silent=True)
    if work.change_count == start:
        return False
    work.emit("customer.erased", customer)
    work.change_at_commit(Installation, ALWAYS, {"erasures": Offset("erasures", 1)})
    work.after_commit.add(_scrub_if_possible)
    return True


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
