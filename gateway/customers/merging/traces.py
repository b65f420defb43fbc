"""Erase what a merge that was undone has left of a customer in its survivor's history."""

from gateway.billing.invoices.tables import Invoice
from gateway.customers.merging.history import history_of
from gateway.customers.tables import Customer
from gateway.events.tables import Event
from gateway.storage.conditions import Compare, Equal, In, Present
from gateway.writes.idempotency import owner_reference
from gateway.writes.kinds import kind_of
from gateway.writes.tables import IdempotencyRecord
from gateway.writes.work import Work


def erase_from_former_survivors(work: Work, customer: Customer) -> None:
    for merge in history_of(customer):
        if not merge.undone_at:
            continue
        meanwhile = Compare("created", ">=", merge.merged_at) & Compare(
            "created", "<=", merge.undone_at
        )
        # An invoice freezes its customer's details, and so also those that were gained.
        invoices = Equal(customer_id=merge.into) & In("type", kind_of(Invoice).event_types)
        for theirs in (Equal(object_id=merge.into), invoices):
            events = Equal(livemode=work.livemode) & theirs & meanwhile
            work.change_at_commit(Event, events, {"data": None, "previous_attributes": None})
        owner = owner_reference(Customer(id=merge.into, livemode=work.livemode))
        deletes = Equal(owner=owner) & Present("removed") & meanwhile
        work.change_at_commit(IdempotencyRecord, deletes, {"fingerprint": None, "removed": None})
