"""Draft, finalize and settle invoices."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import timedelta

from gateway.billing.coupons.tables import Coupon, CouponDuration
from gateway.billing.discounts.service import discount_for, offer_of
from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.kind import (
    FROZEN_DETAILS,
    INVOICE,
    OPEN_INVOICES,
    has_failed_payment,
    subscription_of,
)
from gateway.billing.invoices.numbers import take_number
from gateway.billing.invoices.outcomes import (
    InvoiceOutcome,
    is_possible,
    move_balance,
    record_outcome,
)
from gateway.billing.invoices.pricing import Offer, check_size, is_too_large, price
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.subscriptions.tables import SubscriptionManager, SubscriptionStatus
from gateway.billing.tax_ids import kind as tax_ids
from gateway.customers.accounts import account, owned, require_enabled
from gateway.customers.tables import Customer
from gateway.stripe_link.ownership import is_stripes, refuse_if_stripes
from gateway.writes.fields import SAFE_INTEGER, Changes, Fields, Map
from gateway.writes.ids import claim_id
from gateway.writes.kinds import kind_of
from gateway.writes.problems import INPUT, Code
from gateway.writes.work import Work

_ID = ("id",)


@asynccontextmanager
async def _own_invoice(
    work: Work, id: str, *, even_deleted: bool = False
) -> AsyncIterator[tuple[Customer | None, Invoice]]:
    async with owned(work, Invoice, id, even_deleted=even_deleted) as (customer, invoice):
        refuse_if_stripes(work, invoice, _ID, "this invoice")
        yield customer, invoice


async def create(work: Work, customer_id: str, given: Changes, id: str | None) -> Invoice:
    async with account(work, customer_id, ("customer",)) as customer:
        require_enabled(work, customer, ("customer",))
        invoice = work.new(
            Invoice,
            await claim_id(work, Invoice, id),
            customer_id=customer.id,
            subscription_id=given.get("subscription"),
        )
        await _edit_draft(work, invoice, given)
        customer.currency = customer.currency or invoice.currency
    return invoice


async def _edit_draft(work: Work, draft: Invoice, given: Changes) -> None:
    INVOICE.apply(draft, given, INPUT, work.problems)
    if "due_date" in given:
        draft.days_until_due = None  # a date that was chosen stays
    is_repriced = not draft.stripe_id or given.keys() & {"lines", "currency"}
    if is_repriced and not work.problems.found and not is_too_large(draft.lines):
        draft.has_more_lines &= "lines" not in given
        vars(draft).update(price(draft.lines, draft.currency, await _kept_offer(work, draft)))
    await work.write(draft, INPUT)


async def _kept_offer(work: Work, draft: Invoice) -> Offer | None:
    """A draft names a coupon only if the discount of its period has ended since."""
    coupon = await work.get(Coupon, draft.coupon_id, lock=False)
    return Offer(coupon) if coupon else None


async def update(work: Work, id: str, given: Changes) -> Invoice:
    async with _own_invoice(work, id) as (_, invoice):
        if invoice.status == InvoiceStatus.DRAFT:
            await _edit_draft(work, invoice, given)
        else:
            check = work.problems.checker(INPUT, Code.INVALID_STATE)
            for name in given:
                check(name == "metadata_", name, "A finalized invoice's content cannot change.")
            Fields({"metadata_": Map()}).apply(invoice, given, INPUT, work.problems)
            await work.write(invoice, INPUT)
    return invoice


async def delete(work: Work, id: str) -> Invoice:
    async with _own_invoice(work, id) as (_, invoice):
        if invoice.status == InvoiceStatus.DRAFT and invoice.period_start:
            message = "A period keeps its invoice. Void this one instead, with invoiceMark."
            work.problems.refuse(Code.INVALID_STATE, _ID, message)
        await kind_of(Invoice).delete(work, invoice)
    return invoice


async def finalize(work: Work, id: str) -> Invoice:
    async with _own_invoice(work, id) as (customer, invoice):
        assert customer
        if invoice.status != InvoiceStatus.DRAFT:
            message = f"Only a draft can be finalized, and this invoice is {invoice.status}."
            work.problems.refuse(Code.INVALID_STATE, _ID, message)
        if invoice.has_more_lines:
            message = (
                "Only the first lines of this draft came from Stripe. Give it its lines first."
            )
            work.problems.refuse(Code.INVALID_STATE, _ID, message)
        invoice.number = await take_number(work, customer, _ID)
        await _charge(work, customer, invoice)
        await _freeze(work, customer, invoice)
        await work.write(invoice, _ID)
    return invoice


async def _charge(work: Work, customer: Customer, invoice: Invoice) -> None:
    offer = await _kept_offer(work, invoice)
    discount = None if offer else await discount_for(work, invoice)
    if discount:
        offer = await offer_of(work, discount)
    balance = 0 if is_stripes(work, customer) else customer.balances.get(invoice.currency, 0)
    vars(invoice).update(price(invoice.lines, invoice.currency, offer, balance))
    check_size(invoice.lines, _ID, work.problems)
    if invoice.amount_due > SAFE_INTEGER:
        work.problems.refuse(Code.INVALID, _ID, "With the balance, the amount due is too large.")
    is_used_up = offer and invoice.discount_amount and offer.coupon.duration == CouponDuration.ONCE
    if discount and is_used_up:
        await kind_of(Discount).delete(work, discount)
    applied = invoice.ending_balance - balance
    await move_balance(work, customer, invoice, applied, "applied_to_invoice")


async def _freeze(work: Work, customer: Customer, invoice: Invoice) -> None:
    now = work.time_of(customer)
    invoice.status, invoice.finalized_at = InvoiceStatus.OPEN, now
    if invoice.days_until_due is not None:
        invoice.due_date = now + timedelta(days=invoice.days_until_due)
    invoice.footer = invoice.footer or customer.invoice_settings["footer"]
    invoice.custom_fields = customer.invoice_settings["custom_fields"]
    held = await work.find(tax_ids.OF_CUSTOMER, customer.id)
    invoice.customer_details = {name: getattr(customer, name) for name in FROZEN_DETAILS} | {
        "tax_ids": [{"type": each.type, "value": each.value} for each in held]
    }


async def mark(work: Work, id: str, outcome: InvoiceOutcome) -> Invoice:
    async with _own_invoice(work, id, even_deleted=True) as (customer, invoice):
        assert customer
        if not is_possible(invoice, outcome):
            message = f"An invoice that is {invoice.status} cannot be marked {outcome}."
            work.problems.refuse(Code.INVALID_STATE, ("outcome",), message)
        was_draft = invoice.status == InvoiceStatus.DRAFT
        await record_outcome(work, customer, invoice, outcome)
        if not was_draft:
            await _update_subscription_status(work, invoice)
    return invoice


async def _update_subscription_status(work: Work, invoice: Invoice) -> None:
    subscription = await subscription_of(work, invoice)
    if not subscription or subscription.managed_by != SubscriptionManager.GATEWAY:
        return
    failing = any(
        each.subscription_id == subscription.id and has_failed_payment(each)
        for each in await work.find(OPEN_INVOICES, invoice.customer_id)
    )
    recovers = [SubscriptionStatus.PAST_DUE]
    if invoice.status == InvoiceStatus.PAID:
        recovers += [SubscriptionStatus.INCOMPLETE, SubscriptionStatus.UNPAID]
    if failing and subscription.status == SubscriptionStatus.ACTIVE:
        subscription.status = SubscriptionStatus.PAST_DUE
    elif not failing and subscription.status in recovers:
        subscription.status = SubscriptionStatus.ACTIVE
    work.save(subscription)
