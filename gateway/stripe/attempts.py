"""An outbox entry's steps in the database: before its request, and after each outcome."""

import random
from datetime import timedelta

from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.erased_keys import digests_of, mark_erased
from gateway.customers.identity import customer_by_id
from gateway.customers.tables import STRIPE, Customer
from gateway.storage.records import Json
from gateway.stripe.applying import StripeObject
from gateway.stripe.client import TIMEOUT_SECONDS, StripeFailure
from gateway.stripe.objects.customers import LOCAL_ID
from gateway.stripe.parameters import parameters_of
from gateway.stripe_link import outbox
from gateway.stripe_link.fields import DEFAULT_METHODS, value_of
from gateway.stripe_link.kind import erase_in_stripe
from gateway.stripe_link.tables import Action, OutboxEntry
from gateway.text import random_base62
from gateway.writes.work import Work

# No other process makes the request meanwhile, so a customer's requests cannot pass each other.
LEASE = timedelta(seconds=TIMEOUT_SECONDS + 5)
KEY_LIFETIME = timedelta(hours=23)  # Stripe keeps one for at least 24
FIRST_DELAY_SECONDS, LONGEST_DELAY_SECONDS = 0.5, 30


async def _locked(work: Work, seen: OutboxEntry) -> tuple[Customer, OutboxEntry | None]:
    """None if the entry is gone, or another attempt has begun."""
    customer = await work.lock(Customer, seen.customer_id, ())
    entries = await outbox.entries_of(work, customer.id)
    same = (each for each in entries if (each.id, each.attempts) == (seen.id, seen.attempts))
    return customer, next(same, None)


async def begin(work: Work, seen: OutboxEntry) -> tuple[OutboxEntry, str | None] | None:
    """The entry with its parameters and key, and the customer's ID in Stripe."""
    customer, entry = await _locked(work, seen)
    if not entry or not entry.next_attempt_at or entry.next_attempt_at > work.now:
        return None
    if entry.action == Action.CREATE and customer.stripe_id:  # its event came before its reply
        entry.action, entry.target, entry.parameters = Action.UPDATE, {}, None
        entry.idempotency_key = None
    if entry.action not in (Action.CREATE, Action.DELETE) and not customer.stripe_id:
        work.remove(entry)  # the customer is no longer linked
        await outbox.put_in_order(work, customer.id)
        return None
    if entry.action == Action.CREATE and customer.balances and not entry.target["may_exist"]:
        reason = "Stripe would reset this customer's balance. Bring it to zero, and retry."
        await _refuse(work, customer, entry, reason)
        return None
    if entry.parameters is None:
        entry.parameters = await _parameters(work, customer, entry)
    if not entry.idempotency_key or (entry.key_drawn_at or work.now) + KEY_LIFETIME < work.now:
        entry.idempotency_key, entry.key_drawn_at = f"gateway_{random_base62(24)}", work.now
    entry.attempts, entry.next_attempt_at = entry.attempts + 1, work.now + LEASE
    work.save(entry)
    return entry, customer.stripe_id


async def _parameters(work: Work, customer: Customer, entry: OutboxEntry) -> Json:
    if entry.action == Action.ADD_TAX_ID:
        return {name: entry.target[name] for name in ("type", "value")}
    if entry.action == Action.CANCEL:
        subscription = await work.lock(Subscription, entry.target["id"], ())
        leaving = {"cancel_at_period_end": subscription.cancel_at_period_end}
        return {} if subscription.ended_at else leaving
    if entry.action not in (Action.CREATE, Action.UPDATE):
        return {}
    fields = list(entry.fields)
    for field in filter(fields.__contains__, DEFAULT_METHODS):
        method = await work.get(PaymentMethod, value_of(customer, field))
        if method and not method.stripe_id:
            fields.remove(field)
    parameters = parameters_of(customer, fields, is_new=entry.action == Action.CREATE)
    if entry.action == Action.CREATE:
        parameters["metadata"] = parameters.get("metadata", {}) | {LOCAL_ID: customer.id}
    return parameters


async def note_sent(work: Work, seen: OutboxEntry, received: list[StripeObject]) -> None:
    """The entry stays as a refresh until the reply is stored, and guards its fields so long."""
    customer, entry = await _locked(work, seen)
    if seen.action == Action.CREATE:
        await _link(work, customer, received[0].given["id"])
    if entry and entry.action not in (Action.REFRESH, Action.RELOAD, Action.DELETE):
        # A customer that was found, and not made, may lack what was to be sent.
        is_unsent = seen.action == Action.CREATE and (
            seen.attempts > 1 or customer.stripe_id == customer.id
        )
        entry.action, entry.target, entry.parameters = Action.REFRESH, {}, {}
        work.save(entry)
        if is_unsent and entry.fields:
            await outbox.add(work, customer.id, Action.UPDATE, entry.fields)


async def _link(work: Work, customer: Customer, stripe_id: str) -> None:
    if customer.erased_at:
        await mark_erased(work, digests_of(work, [("external", STRIPE, stripe_id)]))
        await erase_in_stripe(work, customer.id, stripe_id)
    elif stripe_id == customer.id:
        customer.stripe_id = stripe_id
    elif not await customer_by_id(work, stripe_id):
        customer.external_ids = customer.external_ids | {STRIPE: stripe_id}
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
    if failure.is_about_the_object and entry.action == Action.REFRESH:
        await finish(work, seen)
    elif failure.is_about_the_object or failure.status == 403:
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
    if entry.failed:  # and no later edit has taken it up
        work.emit("customer.stripe_failed", customer)
