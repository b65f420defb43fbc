"""Queue what a mutation has changed, in the mutation's own transaction."""

from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.subscriptions.tables import Subscription, SubscriptionManager
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.tables import Customer
from gateway.storage.records import Json
from gateway.stripe_link import outbox
from gateway.stripe_link.fields import DEFAULT_METHODS, Field, differing, value_of
from gateway.stripe_link.tables import Action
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
        await queue_creation(work, customer)


async def _follows_a_detach(work: Work, before: Customer | None, field: Field) -> bool:
    """Stripe clears a default itself when its payment method goes."""
    if before is None or field not in DEFAULT_METHODS:
        return False
    method = await work.get(PaymentMethod, value_of(before, field))
    return bool(method and method.detached_from)


async def queue_creation(work: Work, customer: Customer) -> bool:
    """Returns whether the customer is one that Stripe should have."""
    if work.backend.settings.stripe_write != "all" or customer.test_clock_id:
        return False
    # An earlier release did not note which customers came from Stripe.
    may_exist = customer.id.startswith(Customer.prefixes) and customer.id not in work.generated_ids
    fields = differing(Customer(), customer)
    await outbox.add(work, customer.id, Action.CREATE, fields, {"may_exist": may_exist})
    for tax_id in await kind_of(TaxId).owned_by(work, customer.id):
        await outbox.add(work, customer.id, Action.ADD_TAX_ID, target=tax_id_target(tax_id))
    return True


def tax_id_target(tax_id: TaxId) -> Json:
    return {"id": tax_id.id, "type": tax_id.type, "value": tax_id.value}


async def _queue_owned(work: Work, customer: Customer, before: object, after: object) -> None:
    if isinstance(after, TaxId) and not after.stripe_id:
        target, was_attached = tax_id_target(after), isinstance(before, TaxId) and before.owner_id
        is_queued = target in await outbox.waiting_targets(work, customer.id, Action.ADD_TAX_ID)
        if not was_attached and not is_queued:
            await outbox.add(work, customer.id, Action.ADD_TAX_ID, target=target)
    elif isinstance(before, TaxId) and after is None:
        for entry in await outbox.entries_of(work, customer.id):
            if entry.target.get("id") == before.id and (entry.failed or not entry.attempts):
                work.remove(entry)
                return await outbox.put_in_order(work, customer.id)
        await outbox.add(work, customer.id, Action.REMOVE_TAX_ID, target=tax_id_target(before))
    elif isinstance(after, PaymentMethod) and after.stripe_id and after.detached_from:
        await outbox.add(work, customer.id, Action.DETACH, target={"id": after.stripe_id})
    elif isinstance(after, Subscription) and after.stripe_id:
        is_cancelled = changed(before, after, "ended_at", "cancel_at_period_end")  # type: ignore[arg-type]
        if is_cancelled and after.managed_by == SubscriptionManager.STRIPE:
            await outbox.add(work, customer.id, Action.CANCEL, target={"id": after.id})
    return None


async def retry(work: Work, customer: Customer, *, discard: bool) -> None:
    """Send again what Stripe refused, or give it up and take Stripe's values."""
    entries, is_writing = (
        await outbox.entries_of(work, customer.id),
        work.backend.settings.writes_to_stripe(work.livemode),
    )
    if not is_writing and not discard:
        message = "Nothing is sent to Stripe in this mode. Set GATEWAY_STRIPE_WRITE, or discard."
        work.problems.refuse(Code.INVALID_STATE, ("id",), message)
    is_stuck = not is_writing or not customer.stripe_id  # so the others could never go either
    given_up = [each for each in entries if each.failed or (discard and not is_writing)]
    for entry in entries if discard and is_stuck and given_up else given_up:
        if discard:
            work.remove(entry)
        else:
            outbox.start_again(work, entry)
    if discard and not is_stuck:
        await outbox.add(work, customer.id, Action.RELOAD)
    await outbox.put_in_order(work, customer.id)
