"""Invoices: draft, open, and then paid, void or uncollectible."""

from datetime import datetime
from enum import auto

from gateway.billing.coupons.tables import Coupon, CouponDuration
from gateway.billing.discounts.service import Holder, offers, remove_discount
from gateway.billing.invoices.pricing import LINES, Offer, check_size, price
from gateway.billing.invoices.tables import Invoice
from gateway.billing.invoices.tables import InvoiceStatus as Status
from gateway.billing.ledger import service as ledger
from gateway.billing.subscriptions.tables import (
    Subscription,
    SubscriptionManager,
    SubscriptionStatus,
)
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.accounts import account, owned, require_enabled
from gateway.customers.tables import Customer
from gateway.storage.conditions import Compare, Equal
from gateway.storage.records import Choice
from gateway.storage.statements import Select
from gateway.writes.fields import SAFE_INTEGER, Changes, Fields, Map, Text, Value
from gateway.writes.formats import LONG_TEXT, REQUIRED_CURRENCY
from gateway.writes.ids import claim_id
from gateway.writes.problems import INPUT, Code
from gateway.writes.work import Work

LAST_SEQUENCE = 1_000_000_000
INVOICE = Fields(
    {
        "currency": REQUIRED_CURRENCY,
        "lines": LINES,
        "due_date": Value(datetime),
        "description": Text(1500),
        "footer": Text(LONG_TEXT),
        "metadata_": Map(),
    }
)
FROZEN_DETAILS = ("name", "email", "phone", "address", "shipping", "tax_exempt")
_ID = ("id",)


class InvoiceOutcome(Choice):
    PAID = auto()
    PAYMENT_FAILED = auto()
    VOID = auto()
    UNCOLLECTIBLE = auto()


async def create(work: Work, customer_id: str, given: Changes, id: str | None) -> Invoice:
    async with account(work, customer_id, ("customer",)) as customer:
        require_enabled(work, customer, ("customer",))
        invoice = work.new(
            Invoice, customer_id=customer.id, subscription_id=given.get("subscription")
        )
        await claim_id(work, invoice, id)
        if invoice.subscription_id is not None and not await _subscription_of(work, invoice):
            message = "This customer has no subscription with this ID."
            work.problems.add(Code.NOT_FOUND, (*INPUT, "subscription"), message)
        await _edit(work, invoice, given)
        customer.currency = customer.currency or invoice.currency
        work.insert(invoice, "invoice.created")
    return invoice


async def _edit(work: Work, invoice: Invoice, given: Changes) -> None:
    INVOICE.apply(invoice, given, INPUT, work.problems)
    check_size(invoice.lines, (*INPUT, "lines"), work.problems)
    work.problems.refuse_any()
    vars(invoice).update(price(invoice.lines, invoice.currency, await _kept_offer(work, invoice)))


async def _kept_offer(work: Work, draft: Invoice) -> Offer | None:
    """A draft names a coupon only if the discount of its period has ended since."""
    its = Equal(livemode=work.livemode, id=draft.coupon_id)
    coupon = await work.transaction.first(Coupon, its) if draft.coupon_id else None
    return Offer(coupon) if coupon else None


async def update(work: Work, id: str, given: Changes) -> Invoice:
    async with owned(work, Invoice, id) as (_, invoice):
        if invoice.status == Status.DRAFT:
            await _edit(work, invoice, given)
        else:
            check = work.problems.checker(INPUT, Code.INVALID_STATE)
            for name in given:
                check(name == "metadata_", name, "A finalized invoice's content cannot change.")
            Fields({"metadata_": Map()}).apply(invoice, given, INPUT, work.problems)
        await work.save(invoice, "invoice.updated")
    return invoice


async def delete(work: Work, id: str) -> Invoice:
    async with owned(work, Invoice, id) as (_, invoice):
        if invoice.status != Status.DRAFT or invoice.period_start:
            message = (
                "Only a draft that is not a period's own can be deleted. Void this one instead."
            )
            work.problems.refuse(Code.INVALID_STATE, _ID, message)
        await work.remove(invoice, "invoice.deleted")
    return invoice


async def _subscription_of(work: Work, invoice: Invoice) -> Subscription | None:
    if invoice.subscription_id is None:
        return None
    its = Equal(id=invoice.subscription_id, customer_id=invoice.customer_id)
    return next(iter(await work.lock_all(Subscription, its)), None)


async def finalize(work: Work, id: str) -> Invoice:
    async with owned(work, Invoice, id) as (customer, invoice):
        assert customer
        if invoice.status != Status.DRAFT:
            work.problems.refuse(Code.INVALID_STATE, _ID, "This invoice is finalized already.")
        if customer.next_invoice_sequence >= LAST_SEQUENCE:
            message = "The customer's invoice numbers are used up. Give it a new invoicePrefix."
            work.problems.refuse(Code.INVALID_STATE, _ID, message)
        await _charge(work, customer, invoice)
        await _freeze(work, customer, invoice)
        await work.save(invoice, "invoice.finalized")
    return invoice


async def _charge(work: Work, customer: Customer, invoice: Invoice) -> None:
    subscription = await _subscription_of(work, invoice)
    holder: Holder = subscription if subscription and subscription.discount_id else customer
    terms = await offers(work.transaction, Equal(livemode=work.livemode), [holder.discount_id])
    kept = await _kept_offer(work, invoice)
    offer = terms[holder.discount_id][1] if terms and not kept else None
    balance = customer.balances.get(invoice.currency, 0)
    vars(invoice).update(price(invoice.lines, invoice.currency, kept or offer, balance))
    if invoice.amount_due > SAFE_INTEGER:
        work.problems.refuse(Code.INVALID, _ID, "With the balance, the amount due is too large.")
    if offer and invoice.discount_amount and offer.coupon.duration == CouponDuration.ONCE:
        await remove_discount(work, holder)
        if holder is subscription:
            await work.save(holder, "customer.subscription.updated")
    _move_balance(work, customer, invoice, invoice.ending_balance - balance, "applied_to_invoice")


def _move_balance(
    work: Work, customer: Customer, invoice: Invoice, amount: int, type_: str
) -> None:
    if amount:
        ledger.post(
            work,
            customer,
            _ID,
            type=type_,
            amount=amount,
            currency=invoice.currency,
            invoice_id=invoice.id,
        )


async def _freeze(work: Work, customer: Customer, invoice: Invoice) -> None:
    # The sequence lives on the locked customer row, so a rollback leaves no gap.
    invoice.number = f"{customer.invoice_prefix}-{customer.next_invoice_sequence:04}"
    customer.next_invoice_sequence += 1
    invoice.status, invoice.finalized_at = Status.OPEN, work.now
    invoice.footer = invoice.footer or customer.invoice_settings["footer"]
    invoice.custom_fields = customer.invoice_settings["custom_fields"]
    theirs = Equal(livemode=work.livemode, customer_id=customer.id)
    tax_ids = await work.transaction.select(Select(TaxId, theirs, order=("seq",)))
    invoice.customer_details = {name: getattr(customer, name) for name in FROZEN_DETAILS} | {
        "tax_ids": [{"type": each.type, "value": each.value} for each in tax_ids]
    }


_RESULTS = {
    InvoiceOutcome.PAID: (Status.PAID, "paid_at", "invoice.paid"),
    InvoiceOutcome.VOID: (Status.VOID, "voided_at", "invoice.voided"),
    InvoiceOutcome.UNCOLLECTIBLE: (
        Status.UNCOLLECTIBLE,
        "marked_uncollectible_at",
        "invoice.marked_uncollectible",
    ),
}


async def mark(work: Work, id: str, outcome: InvoiceOutcome) -> Invoice:
    async with owned(work, Invoice, id, even_deleted=True) as (customer, invoice):
        assert customer
        status, stamp, event = _RESULTS.get(outcome, (Status.OPEN, None, "invoice.payment_failed"))
        recoverable = invoice.status == Status.UNCOLLECTIBLE and status in (
            Status.PAID,
            Status.VOID,
        )
        if invoice.status != Status.OPEN and not recoverable:
            message = f"An invoice that is {invoice.status} cannot be marked {outcome}."
            work.problems.refuse(Code.INVALID_STATE, ("outcome",), message)
        invoice.status = status
        if stamp:
            setattr(invoice, stamp, work.now)
        else:
            invoice.failed_payments += 1
        if status == Status.PAID:
            invoice.amount_paid = invoice.amount_due
        await work.save(invoice, event)
        if status == Status.VOID:
            applied = invoice.starting_balance - invoice.ending_balance
            _move_balance(work, customer, invoice, applied, "unapplied_from_invoice")
        await _tell_subscription(work, invoice)
    return invoice


async def _tell_subscription(work: Work, invoice: Invoice) -> None:
    subscription = await _subscription_of(work, invoice)
    if not subscription or subscription.managed_by != SubscriptionManager.GATEWAY:
        return
    its_open = Equal(livemode=work.livemode, subscription_id=subscription.id, status=Status.OPEN)
    failing = await work.transaction.exists(Invoice, its_open & Compare("failed_payments", ">", 0))
    recovers = [SubscriptionStatus.PAST_DUE]
    if invoice.status == Status.PAID:
        recovers += [SubscriptionStatus.INCOMPLETE, SubscriptionStatus.UNPAID]
    if failing and subscription.status == SubscriptionStatus.ACTIVE:
        subscription.status = SubscriptionStatus.PAST_DUE
    elif not failing and subscription.status in recovers:
        subscription.status = SubscriptionStatus.ACTIVE
    await work.save(subscription, "customer.subscription.updated")


async def check_numbering(work: Work, before: Customer, customer: Customer) -> None:
    """Keep a changed prefix or sequence from leading to a number that is already used."""
    if work.problems.within((*INPUT, "invoice_prefix")) or customer.next_invoice_sequence is None:
        return
    prefixed = Equal(livemode=work.livemode, number_prefix=customer.invoice_prefix)
    newest = Select(Invoice, prefixed, order=("number_sequence",), descending=True, limit=1)
    check = work.problems.checker(INPUT)
    for last in await work.transaction.select(newest):
        free = last.customer_id == customer.id or customer.invoice_prefix == before.invoice_prefix
        check(free, "invoice_prefix", "Another customer's invoices have this prefix.", Code.TAKEN)
        unused = not free or customer.next_invoice_sequence > (last.number_sequence or 0)
        check(unused, "next_invoice_sequence", f"Use a number above that of {last.number}.")
