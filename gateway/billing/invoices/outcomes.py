"""What becomes of an invoice: paid, void, uncollectible, or a failed payment."""

from enum import auto

from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.ledger import service as ledger
from gateway.customers.tables import Customer
from gateway.storage.records import Choice
from gateway.stripe_link.ownership import is_stripes
from gateway.writes.work import Work


class InvoiceOutcome(Choice):
    PAID = auto()
    PAYMENT_FAILED = auto()
    VOID = auto()
    UNCOLLECTIBLE = auto()


_STAMPS = {
    InvoiceOutcome.PAID: "paid_at",
    InvoiceOutcome.VOID: "voided_at",
    InvoiceOutcome.UNCOLLECTIBLE: "marked_uncollectible_at",
}


def is_possible(invoice: Invoice, outcome: InvoiceOutcome) -> bool:
    if invoice.status == InvoiceStatus.DRAFT:  # a period's own cannot be deleted
        return outcome == InvoiceOutcome.VOID and invoice.period_start is not None
    if invoice.status == InvoiceStatus.UNCOLLECTIBLE:
        return outcome in (InvoiceOutcome.PAID, InvoiceOutcome.VOID)
    return invoice.status == InvoiceStatus.OPEN


async def record_outcome(
    work: Work, customer: Customer, invoice: Invoice, outcome: InvoiceOutcome
) -> None:
    if invoice.status == InvoiceStatus.DRAFT:
        invoice.coupon_id, invoice.discount_amount, invoice.total = None, 0, invoice.subtotal
        invoice.amount_due = max(0, invoice.total)
        invoice.starting_balance = invoice.ending_balance = 0  # it never touched the balance
    if outcome == InvoiceOutcome.PAYMENT_FAILED:
        invoice.failed_payments += 1
    else:
        invoice.status = InvoiceStatus(outcome)
        setattr(invoice, _STAMPS[outcome], work.time_of(customer))
    if outcome == InvoiceOutcome.PAID:
        invoice.amount_paid = invoice.amount_due
    work.save(invoice)
    if outcome == InvoiceOutcome.VOID and not is_stripes(work, invoice):
        applied = invoice.starting_balance - invoice.ending_balance
        await move_balance(work, customer, invoice, applied, "unapplied_from_invoice")


async def move_balance(
    work: Work, customer: Customer, invoice: Invoice, amount: int, entry_type: str
) -> None:
    if amount:
        customer.currency = customer.currency or invoice.currency
        await ledger.post(
            work,
            customer,
            ("id",),
            type=entry_type,
            amount=amount,
            currency=invoice.currency,
            invoice_id=invoice.id,
        )
