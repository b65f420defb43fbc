"""Undo a merge: what moved goes back, and later edits of the survivor stay."""

from gateway.billing.ledger.kind import with_amount
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.billing.payment_methods.defaults import clear_default
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers import accounts
from gateway.customers.emails import check_email
from gateway.customers.erasure import MERGED_INTO
from gateway.customers.field_paths import set_value, value_at
from gateway.customers.identity import external_ids_in, lock_record
from gateway.customers.merging import values
from gateway.customers.merging.history import UNDOABLE_FOR, MergeRecord, as_stored, history_of
from gateway.customers.merging.moving import (
    ID,
    entries_for,
    move,
    moving_kinds,
    point_at_discount,
    transfer,
)
from gateway.customers.tables import Customer
from gateway.customers.tax_location import ValidateLocation, locate
from gateway.events.tables import Event
from gateway.storage.conditions import Equal, In
from gateway.stripe_link.ownership import is_written_through, refuse_if_stripes
from gateway.writes.kinds import kind_of
from gateway.writes.problems import Code, Problem, Refused
from gateway.writes.work import Work


async def unmerge(work: Work, id: str) -> Customer:
    """Returns the customer that is back."""
    old, survivor = await _lock(work, id)
    *earlier, record = history_of(old)
    moved = await _move_back(work, old, survivor, set(record.moved))
    amounts = record.balances
    for entry in await entries_for(work, survivor, moved):
        if entry.id not in record.earlier_entries:  # credit that its own invoice took, or gave back
            amounts = with_amount(amounts, entry.currency, entry.amount)
    if amounts:
        refuse_if_stripes(work, survivor, ID, "the balance that would go back")
    merged = survivor.copied()
    values.take_back(survivor, old, record.changes)
    await _hand_to_others(work, survivor, old, record)
    await transfer(work, survivor, old, amounts, "unmerge")
    if survivor.balances and not survivor.currency:
        survivor.currency = merged.currency
        survivor.balance = survivor.balances.get(survivor.currency or "", 0)
    for field, id_of_method in zip(values.DEFAULTS, record.defaults, strict=False):
        set_value(old, field, id_of_method)
    for customer in (survivor, old):
        await _follow_records(work, customer)
        if merged.delinquent == record.left_delinquent:
            customer.delinquent = record.imported_delinquent.get(customer.id, customer.delinquent)
    await kind_of(Customer).check(work, work.saved(survivor), survivor, ID)
    work.save(survivor)
    await _take_back_keys(work, old, record)
    old.merged_into_id = old.deleted_at = None
    # Its values also reached those that the survivor was merged into meanwhile.
    onward = [e for e in history_of(survivor) if e.undone_at and e.merged_at >= record.merged_at]
    # Later than `work.now`, so as to follow the survivor's event that names the values it lost.
    old.merge_history = as_stored([*earlier, *onward, record.undone(work.backend.clock())])
    work.save(old)
    ledger = await kind_of(BalanceTransaction).owned_by(work, old.id)
    objects = {old.id, *record.moved, *record.event_objects, *(each.id for each in ledger)}
    held = Equal(livemode=work.livemode, customer_id=survivor.id) & In("object_id", sorted(objects))
    work.change_at_commit(Event, held, {"customer_id": old.id})
    work.emit("customer.unmerged", survivor, more={"mergedId": old.id})
    return old


async def _lock(work: Work, id: str) -> tuple[Customer, Customer]:
    old = await lock_record(work, id, ID)
    survivor = await work.get(Customer, old.merged_into_id)
    if old.erased_at:
        fault = "This customer is erased for good."
    elif not (survivor and old.deleted_at and old.merge_history):
        fault = "This customer is not merged into another. Give the ID of the one that went."
    elif old.deleted_at + UNDOABLE_FOR <= work.time_of(old):
        fault = f"A merge can be undone for {UNDOABLE_FOR.days} days, and they are over."
    elif survivor.deleted_at:
        state, cure = ("merged", "Unmerge") if survivor.merged_into_id else ("deleted", "Restore")
        fault = f"Its survivor, {survivor.id}, is {state}. {cure} that first."
    else:
        await accounts.catch_up(work, survivor)
        return old, survivor
    raise Refused([Problem(Code.INVALID_STATE, ID, fault)])


async def _move_back(work: Work, old: Customer, survivor: Customer, ids: set[str]) -> set[str]:
    """With what a subscription has gained meanwhile, such as its invoices. Returns their IDs."""
    moved = set()
    for kind in moving_kinds():
        for record in await kind.owned_by(work, survivor.id):
            if not ids.isdisjoint((record.id, vars(record).get("subscription_id"))):
                if kind.table is TaxId and is_written_through(work, survivor):
                    record.stripe_id = None  # the outbox removes it from the survivor there
                await move(work, kind, record, survivor.id, old.id)
                moved.add(record.id)
    return moved


async def _hand_to_others(
    work: Work, survivor: Customer, old: Customer, undone: MergeRecord
) -> None:
    """Those that are still merged into the survivor now give it what this one had given."""
    for other in await work.find(MERGED_INTO, survivor.id):
        if other.id != old.id and other.merge_history:
            *earlier, record = history_of(other)
            record.changes = values.rebased(survivor, other, record.changes, undone.changes)
            other.merge_history = as_stored([*earlier, record])
            work.save(other)


async def _follow_records(work: Work, customer: Customer) -> None:
    await point_at_discount(work, customer)
    for field in values.DEFAULTS:
        method = await work.get(PaymentMethod, value_at(customer, field))
        if method and method.customer_id != customer.id:
            clear_default(customer, method.id)
    await locate(work, customer, ValidateLocation.DEFERRED, ())
    await accounts.refresh_status(work, customer)


async def _take_back_keys(work: Work, old: Customer, record: MergeRecord) -> None:
    """An external ID that another customer has been given meanwhile stays there."""
    old.external_ids = {
        system: value
        for system, value in record.external_ids.items()
        if all(
            each.customer_id == old.id for each in await work.find(external_ids_in(system), value)
        )
    }
    if not record.shared_email:
        await check_email(work, None, old, ID)
