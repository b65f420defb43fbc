from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from gateway.billing.coupons.kind import coupon_at
from gateway.billing.coupons.tables import Coupon
from gateway.billing.invoices import numbers
from gateway.billing.invoices.outcomes import InvoiceOutcome, is_possible
from gateway.billing.invoices.pricing import LINES, check_size, subtotal_of
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.fields import CUSTOMER, INVOICE_SETTINGS
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Equal
from gateway.writes.fields import Fields, Integer, ListOf, Map, ObjectId, Text, Value
from gateway.writes.formats import COUNTER, LONG_TEXT, REQUIRED_CURRENCY, TIME
from gateway.writes.kinds import Erasure, Export, Kind, Origin, changed
from gateway.writes.problems import Code, Path, Waiver
from gateway.writes.work import Work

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
STAMPS = ("finalized_at", "paid_at", "voided_at", "marked_uncollectible_at")
UNKNOWN_SUBSCRIPTION = Waiver(None)

OPEN_INVOICES = Lookup(
    Invoice,
    "customer_id",
    Equal(status=InvoiceStatus.OPEN),
    lock=False,
    columns=("subscription_id", "failed_payments", "due_date", "amount_due"),
)

_AMOUNTS = (
    "subtotal",
    "discount_amount",
    "total",
    "starting_balance",
    "ending_balance",
    "amount_due",
    "amount_paid",
)
_FROZEN_TAX_ID = Fields(dict.fromkeys(("type", "value"), Text(255, required=True)))
_CUSTOMER_DETAILS = Fields(
    {name: CUSTOMER.rules[name] for name in FROZEN_DETAILS}, keeps_blank=True
).plus(tax_ids=ListOf(_FROZEN_TAX_ID, most=50))
_AFTER_FINALIZING = (
    "status", "amount_due", "amount_paid", "failed_payments", "due_date", "metadata_",
    "tax_amount", "hosted_invoice_url", "invoice_pdf", "stripe_id", *STAMPS,
)  # fmt: skip
# An invoice never goes back.
PROGRESS: dict[str, int] = {
    InvoiceStatus.DRAFT: 0,
    InvoiceStatus.OPEN: 1,
    InvoiceStatus.UNCOLLECTIBLE: 2,
    InvoiceStatus.PAID: 3,
    InvoiceStatus.VOID: 3,
}
_EVENT_ON_REACHING = {
    InvoiceStatus.OPEN: "invoice.finalized",
    InvoiceStatus.PAID: "invoice.paid",
    InvoiceStatus.VOID: "invoice.voided",
    InvoiceStatus.UNCOLLECTIBLE: "invoice.marked_uncollectible",
}


class InvoiceKind(Kind[Invoice]):
    table = Invoice
    owner_columns = ("customer_id",)
    erasure = Erasure.ANONYMIZE
    export = Export.ALWAYS
    stripe_name = "invoice"
    fields = INVOICE.plus(
        customer_id=ObjectId(required=True),
        subscription_id=ObjectId(),
        coupon_id=ObjectId(),
        number=Text(255),
        status=Value(InvoiceStatus, required=True),
        lines=replace(LINES, required=False),
        has_more_lines=Value(bool, default=False),
        tax_amount=Integer(),
        hosted_invoice_url=Text(LONG_TEXT),
        invoice_pdf=Text(LONG_TEXT),
        failed_payments=COUNTER,
        days_until_due=Integer(0, 730),
        custom_fields=INVOICE_SETTINGS.rules["custom_fields"],
        customer_details=_CUSTOMER_DETAILS,
        **dict.fromkeys(_AMOUNTS, Integer(default=0)),
        **dict.fromkeys(("period_start", "period_end", *STAMPS), TIME),
    )
    import_order = 80
    event_prefix = "invoice"

    @property
    def event_types(self) -> Sequence[str]:
        return [*super().event_types, *_EVENT_ON_REACHING.values(), "invoice.payment_failed"]

    def events(self, before: Invoice | None, after: Invoice | None) -> Sequence[str]:
        if before and after and before.status != after.status:
            return [_EVENT_ON_REACHING.get(after.status, "invoice.updated")]
        if before and after and after.failed_payments > before.failed_payments:
            return ["invoice.payment_failed"]
        return super().events(before, after)

    async def check(self, work: Work, before: Invoice | None, record: Invoice, path: Path) -> None:
        if changed(before, record, "lines"):
            check_size(record.lines, (*path, "lines"), work.problems)
        if changed(before, record, "number"):
            await numbers.check_number(work, record, path)
        names_one = record.subscription_id is not None and changed(
            before, record, "subscription_id"
        )
        if names_one and not await subscription_of(work, record):
            message = "This customer has no subscription with this ID."
            work.problems.add(
                Code.NOT_FOUND, (*path, "subscription"), message, UNKNOWN_SUBSCRIPTION
            )

    async def apply_effects(self, work: Work, before: Invoice | None, record: Invoice) -> None:
        if record.number and changed(before, record, "number"):
            await numbers.reserve_number(work, record)

    async def receive(
        self, work: Work, before: Invoice | None, record: Invoice, origin: Origin
    ) -> None:
        customer = work.customer(record.customer_id)
        assert customer
        if before and before.due_date != record.due_date and not origin.is_export:
            record.days_until_due = None  # a date that was chosen stays
        if record.stripe_id and await work.get(Coupon, record.coupon_id, lock=False):
            assert record.coupon_id
            record.coupon_id = await coupon_at(
                work, record.coupon_id, record.finalized_at or record.created
            )
        if before and record.has_more_lines and len(before.lines) > len(record.lines):
            record.lines = before.lines  # a part never replaces a whole
            record.has_more_lines = subtotal_of(record.lines) != record.subtotal
        # Stripe's newest word on its own invoice stands, whatever was done to it here.
        if (
            before
            and before.status != InvoiceStatus.DRAFT
            and not (origin.is_dated and record.stripe_id)
        ):
            moves_on = (
                record.status == before.status or PROGRESS[record.status] > PROGRESS[before.status]
            )
            names = [*_AFTER_FINALIZING] if moves_on else []
            names += ["lines", "has_more_lines"] if before.has_more_lines else []
            vars(record).update(vars(before), **{name: getattr(record, name) for name in names})
        elif not origin.is_export:
            record.derive()
            numbers.skip_past(customer, record)
            if customer.erased_at:
                record.customer_details = before.customer_details if before else None

    async def delete(self, work: Work, record: Invoice) -> None:
        """Stripe deletes only drafts, but its draft may have been finalized here."""
        is_numbered_here = (record.number_prefix or "").endswith(numbers.OWN_SERIES)
        if work.is_import and record.stripe_id and is_numbered_here:
            work.remove(record)
        else:
            await super().delete(work, record)

    def why_not_deleted(self, record: Invoice) -> str | None:
        if record.status == InvoiceStatus.DRAFT:
            return None
        reason = "Only a draft can be deleted."
        can_be_voided = is_possible(record, InvoiceOutcome.VOID)
        return f"{reason} Void this one instead, with invoiceMark." if can_be_voided else reason

    def anonymize(self, record: Invoice) -> bool:
        """Tax law usually requires what a finalized one froze."""
        record.metadata_, record.hosted_invoice_url, record.invoice_pdf = {}, None, None
        is_voided_draft = record.status == InvoiceStatus.VOID and not (
            record.number or record.finalized_at
        )
        return record.status != InvoiceStatus.DRAFT and not is_voided_draft


async def subscription_of(work: Work, invoice: Invoice) -> Subscription | None:
    subscription = await work.get(Subscription, invoice.subscription_id)
    return (
        subscription if subscription and subscription.customer_id == invoice.customer_id else None
    )


def has_failed_payment(invoice: Invoice) -> bool:
    """Nobody is late with nothing to pay."""
    return bool(invoice.failed_payments and invoice.amount_due)
