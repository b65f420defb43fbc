"""Queue what a mutation has changed, in the mutation's own transaction."""

from collections.abc import Sequence
from typing import Any

from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.subscriptions.tables import Subscription, SubscriptionManager
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.field_paths import value_at
from gateway.customers.tables import Customer
from gateway.storage.records import Json
from gateway.stripe_link import outbox
from gateway.stripe_link.fields import DEFAULT_METHODS, Field, differing
from gateway.stripe_link.tables import Action, OutboxEntry
from gateway.writes.kinds import changed, kind_of
from gateway.writes.problems import Code
from gateway.writes.work import Work


async def queue_changes(work: Work) -> None:
    if work.problems.found or not work.backend.settings.writes_to_stripe(work.livemode):
        return
    changes = work.buffer.net_changes()
    for before, after in changes:
        if isinstance(after, Customer) and not after.deleted_at:
            await _queue_customer(work, before, after)
    for before, after in changes:
        if isinstance(before, TaxId) and after and changed(before, after, "customer_id"):
            former = work.customer(before.customer_id)  # as when a merge is undone
            if former and await _is_sent(work, former):
                await _queue_removal(work, former, before)
        customer = work.customer(getattr(after or before, "owner_id", None))
        if customer and not customer.erased_at and await _is_sent(work, customer):
            await _queue_owned(work, customer, before, after)


async def _is_sent(work: Work, customer: Customer) -> bool:
    """Whether Stripe has the customer, or is about to."""
    return bool(
        customer.stripe_id or await outbox.waiting_targets(work, customer.id, Action.CREATE)
    )


async def _queue_customer(work: Work, before: Customer | None, customer: Customer) -> None:
    fields = differing(before or Customer(invoice_prefix=customer.invoice_prefix), customer)
    fields = [each for each in fields if not await _follows_a_detach(work, before, each)]
    if await _is_sent(work, customer):
        if fields:
            await outbox.add(work, customer.id, Action.UPDATE, fields)
        if changed(before, customer, "stripe_id", "deleted_at") and customer.stripe_id:
            await outbox.add(work, customer.id, Action.RELOAD)
    elif fields or before is None:
        await queue_creation(work, customer, fields)


async def _follows_a_detach(work: Work, before: Customer | None, field: Field) -> bool:
    """Stripe clears a default itself when its payment method goes."""
    if before is None or field not in DEFAULT_METHODS:
        return False
    method = await work.get(PaymentMethod, value_at(before, field))
    return bool(method and method.detached_from)


async def queue_creation(work: Work, customer: Customer, edited: Sequence[Field] = ()) -> bool:
    """Returns whether the customer is one that Stripe should have."""
    if work.backend.settings.stripe_write != "all" or customer.test_clock_id:
        return False
    # An earlier release did not note which customers came from Stripe.
    may_exist = customer.id.startswith(Customer.prefixes) and customer.id not in work.generated_ids
    fields = differing(Customer(), customer)
    await outbox.add(work, customer.id, Action.CREATE, fields, {"may_exist": may_exist})
    if may_exist and edited:  # if it does, only these may replace Stripe's values
        await outbox.add(work, customer.id, Action.UPDATE, edited)
    for tax_id in await kind_of(TaxId).owned_by(work, customer.id):
        await outbox.add(work, customer.id, Action.ADD_TAX_ID, target=tax_id_target(tax_id))
    return True


def tax_id_target(tax_id: TaxId) -> Json:
    return {"id": tax_id.id, "type": tax_id.type, "value": tax_id.value}


async def _queue_owned(work: Work, customer: Customer, before: Any, after: Any) -> None:
    if isinstance(after, TaxId):
        if not after.stripe_id and changed(before, after, "customer_id"):
            await outbox.add(work, customer.id, Action.ADD_TAX_ID, target=tax_id_target(after))
    elif isinstance(before, TaxId):
        await _queue_removal(work, customer, before)
    elif isinstance(after, PaymentMethod) and after.stripe_id and after.detached_from:
        await outbox.add(work, customer.id, Action.DETACH, target={"id": after.stripe_id})
    elif isinstance(after, Subscription) and after.stripe_id:
        is_cancelled = changed(before, after, "ended_at", "cancel_at", "cancel_at_period_end")
        if is_cancelled and after.managed_by == SubscriptionManager.STRIPE:
            await outbox.add(work, customer.id, Action.CANCEL, target={"id": after.id})


async def _queue_removal(work: Work, customer: Customer, tax_id: TaxId) -> None:
    target, entries = tax_id_target(tax_id), await outbox.entries_of(work, customer.id)
    unsent = [e for e in entries if e.target == target and (e.failed or not e.attempts)]
    for entry in unsent:
        work.remove(entry)
    if tax_id.stripe_id or not unsent:
        await outbox.add(work, customer.id, Action.REMOVE_TAX_ID, target=target)
    await outbox.put_in_order(work, customer.id)


async def retry(work: Work, customer: Customer, *, discard: bool) -> None:
    """Send again what Stripe refused, or give it up and take Stripe's values."""
    entries = await outbox.entries_of(work, customer.id)
    refused = [each for each in entries if each.failed]
    is_writing = work.backend.settings.writes_to_stripe(work.livemode)
    if not discard:
        if not is_writing:
            message = (
                "Nothing is sent to Stripe in this mode. Set GATEWAY_STRIPE_WRITE, or discard."
            )
            work.problems.refuse(Code.INVALID_STATE, ("id",), message)
        for entry in refused:
            outbox.start_again(work, entry)
    elif is_writing and customer.stripe_id:
        for entry in refused:
            await _undo(work, entry)
        await outbox.add(work, customer.id, Action.RELOAD)
    elif refused or not is_writing:  # the others could never go either
        for entry in entries:
            work.remove(entry)
    await outbox.put_in_order(work, customer.id)


async def _undo(work: Work, refused: OutboxEntry) -> None:
    """Reading Stripe undoes any other change, but would not remove a tax ID."""
    is_addition = refused.action == Action.ADD_TAX_ID
    tax_id = await work.get(TaxId, refused.target["id"]) if is_addition else None
    # The entry then goes with its tax ID, as after `taxIdDelete`.
    work.remove(tax_id if tax_id and not tax_id.stripe_id else refused)
