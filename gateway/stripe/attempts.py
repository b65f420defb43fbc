"""An outbox entry's steps in the database: before its request, and after each outcome."""

import random
from datetime import timedelta

from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.erased_keys import digests_of, mark_erased
from gateway.customers.field_paths import value_at
from gateway.customers.identity import customer_by_id
from gateway.customers.orphans import take_over_from_stripe_id
from gateway.customers.tables import STRIPE, Customer
from gateway.storage.records import Json
from gateway.stripe.applying import StripeObject
from gateway.stripe.client import StripeFailure
from gateway.stripe.jobs import TURN_SECONDS
from gateway.stripe.objects.customers import LOCAL_ID
from gateway.stripe.parameters import parameters_of
from gateway.stripe_link import outbox
from gateway.stripe_link.fields import DEFAULT_METHODS, DEFAULT_SOURCE, differing
from gateway.stripe_link.tables import Action, OutboxEntry
from gateway.text import random_base62
from gateway.writes.work import Work

# Should its sender die, the request is made again under the same key, so none can pass another.
LEASE = timedelta(seconds=TURN_SECONDS)
KEY_LIFETIME = timedelta(hours=23)  # Stripe keeps one for at least 24
FIRST_DELAY_SECONDS, LONGEST_DELAY_SECONDS = 0.5, 30


async def _locked(work: Work, seen: OutboxEntry) -> tuple[Customer, OutboxEntry | None]:
    """None if the entry is gone, or another attempt has begun."""
    customer = await work.lock(Customer, seen.customer_id, ())
    entries = await outbox.entries_of(work, customer.id)
    same = (each for each in entries if (each.id, each.attempts) == (seen.id, seen.attempts))
    return customer, next(same, None)


async def begin(work: Work, seen: OutboxEntry) -> tuple[OutboxEntry, Customer] | None:
    """The entry with its parameters and key."""
    customer, entry = await _locked(work, seen)
    if not entry or not entry.next_attempt_at or entry.next_attempt_at > work.now:
        return None
    if entry.action == Action.CREATE and customer.stripe_id:  # as when its event came first
        _become_refresh(entry)
    is_unlinked = entry.action not in (Action.CREATE, Action.DELETE) and not customer.stripe_id
    if is_unlinked or (entry.action == Action.DELETE and not work.backend.settings.stripe_erase):
        work.remove(entry)
        await outbox.put_in_order(work, customer.id)
        return None
    if entry.parameters is None:
        entry.parameters = await _parameters(work, customer, entry)
    if not entry.idempotency_key or (entry.key_drawn_at or work.now) + KEY_LIFETIME < work.now:
        if entry.action == Action.CREATE and entry.key_drawn_at:  # the last key may have made it
            entry.target = {"since": int(entry.key_drawn_at.timestamp())} | entry.target
        entry.idempotency_key, entry.key_drawn_at = f"gateway_{random_base62(24)}", work.now
    entry.attempts, entry.next_attempt_at = entry.attempts + 1, work.now + LEASE
    work.save(entry)
    return entry, customer


def _become_refresh(entry: OutboxEntry) -> None:
    """It goes on guarding its fields, against all but Stripe's reply."""
    entry.action, entry.target, entry.parameters = Action.REFRESH, {}, {}


async def _parameters(work: Work, customer: Customer, entry: OutboxEntry) -> Json:
    match entry.action:
        case Action.CREATE:
            return _creation(customer)
        case Action.UPDATE:
            return await _update(work, customer, entry)
        case Action.ADD_TAX_ID:
            return {name: entry.target[name] for name in ("type", "value")}
        case Action.CANCEL:
            subscription = await work.lock(Subscription, entry.target["id"], ())
            leaving = {"cancel_at_period_end": subscription.cancel_at_period_end}
            return {} if subscription.ended_at else leaving
    return {}


def _creation(customer: Customer) -> Json:
    fields = [each for each in differing(Customer(), customer) if each not in DEFAULT_METHODS]
    parameters = parameters_of(customer, fields, is_new=True)
    if customer.next_invoice_sequence > 1:  # or Stripe would use the same numbers again
        parameters["next_invoice_sequence"] = customer.next_invoice_sequence
    return parameters | {"metadata": customer.metadata_ | {LOCAL_ID: customer.id}}


async def _update(work: Work, customer: Customer, entry: OutboxEntry) -> Json:
    fields = list(entry.fields)
    for field in filter(entry.fields.__contains__, DEFAULT_METHODS):
        if method := await work.get(PaymentMethod, value_at(customer, field)):
            if not method.stripe_id:
                fields.remove(field)
        elif field == DEFAULT_SOURCE and await outbox.waiting_targets(
            work, customer.id, Action.DETACH
        ):
            fields.remove(field)  # the detach cleared it, and Stripe will choose the next
    return parameters_of(customer, fields, is_new=False)


async def note_sent(
    work: Work, seen: OutboxEntry, received: list[StripeObject], *, needs_refresh: bool
) -> None:
    """The entry stays as a refresh until what Stripe now has is stored."""
    customer, entry = await _locked(work, seen)
    if seen.action == Action.CREATE:
        await _link(work, customer, received[0].given["id"])
    if entry and entry.action not in (Action.REFRESH, Action.RELOAD, Action.DELETE):
        _become_refresh(entry)
        if needs_refresh:
            entry.next_attempt_at = work.now
        work.save(entry)


async def _link(work: Work, customer: Customer, stripe_id: str) -> None:
    if customer.erased_at:
        await mark_erased(work, digests_of(work, [("external", STRIPE, stripe_id)]))
    elif stripe_id == customer.id:
        customer.stripe_id = stripe_id
    elif not customer.stripe_id and not await customer_by_id(work, stripe_id):
        customer.external_ids = customer.external_ids | {STRIPE: stripe_id}
        await take_over_from_stripe_id(work, customer)
    work.save(customer)


async def finish(work: Work, seen: OutboxEntry) -> None:
    customer, entry = await _locked(work, seen)
    if entry:
        work.remove(entry)
        await outbox.put_in_order(work, customer.id)


async def note_failure(work: Work, seen: OutboxEntry, failure: StripeFailure) -> None:
    customer, entry = await _locked(work, seen)
    if entry is None:
        return
    is_refused = failure.is_about_the_object or failure.status == 403
    if is_refused and entry.action == Action.REFRESH:
        await finish(work, seen)
    elif failure.status == 400 and entry.action == Action.UPDATE and entry.fields[1:]:
        work.remove(entry)  # each field goes alone, so that the faulty one holds up no other
        for field in entry.fields:
            await outbox.add(work, customer.id, Action.UPDATE, [field], {"alone": field})
    elif is_refused:
        await _refuse(work, customer, entry, failure.reason)
    else:
        if (failure.status or 0) >= 500:
            entry.idempotency_key = None  # Stripe would give the same answer under it for a day
        delay = min(FIRST_DELAY_SECONDS * 2 ** min(entry.attempts - 1, 10), LONGEST_DELAY_SECONDS)
        entry.next_attempt_at = work.now + timedelta(seconds=delay * random.uniform(0.8, 1))
        entry.error = str(failure) if failure.status == 401 else failure.reason
        work.save(entry)


async def _refuse(work: Work, customer: Customer, entry: OutboxEntry, reason: str) -> None:
    entry.failed, entry.error, entry.next_attempt_at = True, reason, None
    work.save(entry)
    await outbox.put_in_order(work, customer.id)
    if entry.failed and work.saved(entry):  # so no later change has corrected it
        work.emit("customer.stripe_failed", customer)
