"""Records whose customer is not here yet. An import may bring them first."""

from collections.abc import Iterable

from gateway.billing.discounts.kind import held_by
from gateway.billing.ledger.kind import ledger_sums
from gateway.customers.identity import CustomerKey, customer_by_id, lock_all
from gateway.customers.tables import STRIPE, Customer, ExternalId
from gateway.events.tables import Event
from gateway.storage.conditions import Equal, In
from gateway.storage.database import Conflict
from gateway.storage.records import Object
from gateway.writes.fields import SAFE_INTEGER
from gateway.writes.kinds import exported_kinds
from gateway.writes.problems import Code
from gateway.writes.work import Work

# There is no row to lock. Writers of orphans take this alone, and those who may take some over
# share it, so that neither misses what the other has yet to commit.
_LOCK = "orphans"


class _Referenced(dict[str, bool]):
    """For each customer ID that was asked about, whether any stored record names it."""


def owner_columns() -> list[tuple[type[Object], str]]:
    return [(kind.table, name) for kind in exported_kinds() for name in kind.owner_columns]


async def take_over_from_stripe_id(work: Work, customer: Customer) -> bool:
    id = customer.external_ids.get(STRIPE, "")
    is_alias = id.startswith(Customer.prefixes) and id != customer.id
    return is_alias and await take_over(work, customer, id)


async def lock_owners(work: Work, ids: Iterable[str]) -> dict[str, Customer]:
    """The customer for each ID. One that is not here gets a stand-in, which is never saved."""
    ids = list(dict.fromkeys(ids))
    await lock_all(work, [CustomerKey(id) for id in ids])
    owners = {id: found for id in ids if (found := await customer_by_id(work, id))}
    if absent := [id for id in ids if id not in owners]:
        await work.transaction.lock(f"{_LOCK} {work.livemode}")
        mode, exists = Equal(livemode=work.livemode), work.transaction.exists
        as_stripes = (
            mode
            & Equal(system=STRIPE)
            & In("value", [id for id in absent if id.startswith(Customer.prefixes)])
        )
        if not work.is_dry_run and (
            await exists(Customer, mode & In("id", absent)) or await exists(ExternalId, as_stripes)
        ):
            raise Conflict  # it arrived while this work waited
        work.expect({"customer_id": id} for id in absent)
        for id in absent:
            owners[id] = work.new(Customer, id, balances=await ledger_sums(work, id))
    return owners


async def is_referenced(work: Work, id: str) -> bool:
    known = work.shared(_Referenced)
    if id in work.buffer.unreferenced:
        return False
    if id not in known:
        given = (
            each
            for row in work.buffer.batch
            for each in (row.get("id"), (row.get("external_ids") or {}).get(STRIPE))
        )
        ids = [each for each in {id, *given} if each and each not in known and "\0" not in each]
        await work.transaction.lock(f"{_LOCK} {work.livemode}", shared=True)
        mode = Equal(livemode=work.livemode)
        places = owner_columns()
        places.append((Event, "customer_id"))  # a deleted record's events stay
        present = await work.transaction.values_present(places, mode, ids)
        known.update({each: each in present for each in ids})
        absent = (each for each in set(ids) - present if not work.buffer.held(Customer, each))
        work.buffer.unreferenced.update(absent)
        work.expect({"customer_id": each} for each in present)
    return known[id]


async def take_over(work: Work, customer: Customer, id: str) -> bool:
    """Give a customer what waits under this ID: its own, or Stripe's. False if nothing does."""
    if not await is_referenced(work, id):
        return False
    if id != customer.id:
        if await work.get(Customer, id):
            return False
        await _move(work, id, customer)
    customer.balances = await ledger_sums(work, customer.id)
    if any(abs(held) > SAFE_INTEGER for held in customer.balances.values()):
        work.problems.refuse(Code.INVALID, ("id",), "The ledger under this ID adds up to too much.")
    discounts = sorted(
        await held_by(work, customer.id, None), key=lambda each: (each.start, each.id)
    )
    for earlier in discounts[:-1]:
        work.remove(earlier)
    customer.discount_id = discounts[-1].id if discounts else None
    return True


async def _move(work: Work, id: str, customer: Customer) -> None:
    for kind in exported_kinds():
        for record in await kind.owned_by(work, id):
            vars(record).update(
                {name: customer.id for name in kind.owner_columns if vars(record)[name] == id}
            )
            work.save(record, silent=True)
    theirs = Equal(livemode=work.livemode, customer_id=id)
    work.change_at_commit(Event, theirs, {"customer_id": customer.id})
