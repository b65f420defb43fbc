"""Invoices."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

import strawberry
from strawberry import ID

from gateway.api.billing.coupons import Coupon
from gateway.api.billing.lines import LineItem, LineItemInput, lines_field
from gateway.api.billing.subscriptions import BillingSubscription
from gateway.api.common import CustomerId, Id, Owner, Timestamped, customer_field, metadata_field
from gateway.api.context import Load
from gateway.api.customers.values import InvoiceCustomField, Shipping
from gateway.api.declare import (
    Input,
    argument,
    describe_enum,
    field,
    input_type,
    object_type,
)
from gateway.api.mutations import OwnId, mutation, payload_type
from gateway.api.nodes import reference
from gateway.api.permissions import ANY_CALLER, READ_OWN_BILLING, WRITE_BILLING
from gateway.api.scalars import StringMap
from gateway.api.values import Address, Money, money_field
from gateway.billing.invoices import kind, service
from gateway.billing.invoices.outcomes import InvoiceOutcome
from gateway.billing.invoices.previews import upcoming_invoices
from gateway.billing.invoices.tables import Invoice as InvoiceRow
from gateway.billing.invoices.tables import InvoiceStatus
from gateway.customers.tables import TaxExempt
from gateway.storage.conditions import Equal
from gateway.writes.work import Work

describe_enum(
    InvoiceStatus,
    "Where an invoice stands.",
    DRAFT="It can still change, and has no number.",
    OPEN="It is finalized and waits for payment.",
    PAID="It is paid. Final.",
    VOID="It was withdrawn. Final.",
    UNCOLLECTIBLE="It is written off, but can still be paid or voided.",
)
describe_enum(
    InvoiceOutcome,
    "What became of an open invoice.",
    PAID="It was paid in full.",
    PAYMENT_FAILED="A payment failed. It stays open, and the customer is delinquent.",
    VOID="It is withdrawn, and the balance that it took goes back. Also for a period's draft.",
    UNCOLLECTIBLE="It is written off.",
)


@object_type("A tax ID as an invoice froze it.", ANY_CALLER)
class InvoiceTaxId:
    type: str = field("The kind, such as `eu_vat`.")
    value: str = field("The identifier.")


@object_type("A customer's details as they were when an invoice was finalized.", ANY_CALLER)
class InvoiceCustomerDetails:
    name: str | None = field("The name.")
    email: str | None = field("The email address.")
    phone: str | None = field("The phone number.")
    address: Address | None = field("The billing address.")
    shipping: Shipping | None = field("The delivery details.")
    tax_exempt: TaxExempt = field("The tax status.")
    tax_ids: list[InvoiceTaxId] = field("The tax IDs.")


@object_type("What an invoice and its preview share.", READ_OWN_BILLING)
class _Priced:
    currency: str = field("The currency of every amount.")
    lines: list[LineItem] = lines_field("lines", "What is charged for.")
    subtotal: Money = money_field("subtotal", "The sum of the lines.")
    coupon: Coupon | None = field("The coupon behind the discount.", reference("coupon_id"))
    discount_amount: Money = money_field("discount_amount", "What the discount takes off.")
    total: Money = money_field(
        "total", "The subtotal less the discount, with any tax or shipping that Stripe added."
    )
    starting_balance: Money = money_field("starting_balance", "The customer's balance before this.")
    ending_balance: Money = money_field("ending_balance", "The credit that is left afterwards.")
    amount_due: Money = money_field(
        "amount_due", "The total plus the starting balance, if above zero."
    )
    subscription: BillingSubscription | None = field(
        "The subscription that it is for.", reference("subscription_id")
    )
    period_start: datetime | None = field("When the period that it charges for begins.")
    period_end: datetime | None = field("When that period ends.")


@object_type("What the next renewal would cost. Nothing is stored.", READ_OWN_BILLING)
class InvoicePreview(_Priced):
    pass


@object_type(
    "A bill. The discount and the balance apply when it is finalized.", READ_OWN_BILLING, InvoiceRow
)
class Invoice(Timestamped, _Priced):
    number: str | None = field("Such as `ACME-0001`; given when it is finalized.")
    status: InvoiceStatus = field("Where it stands.")
    has_more_lines: bool = field("Whether Stripe has lines beyond these, which a sync will bring.")
    tax_amount: Money | None = money_field("tax_amount", "The tax that Stripe computed, if any.")
    hosted_invoice_url: str | None = field("Stripe's page for viewing and paying it.")
    invoice_pdf: str | None = field("The URL of Stripe's PDF.")
    amount_paid: Money = money_field("amount_paid", "What has been paid.")
    failed_payments: int = field("How many payments have failed.")
    due_date: datetime | None = field("From when it is overdue, if it is open with an amount due.")
    finalized_at: datetime | None = field("When it was finalized.")
    paid_at: datetime | None = field("When it was marked paid.")
    voided_at: datetime | None = field("When it was voided.")
    marked_uncollectible_at: datetime | None = field("When it was written off.")
    description: str | None = field("A memo to show on it.")
    footer: str | None = field("Its own footer, or else the customer's as it was at finalizing.")
    custom_fields: list[InvoiceCustomField] = field("The customer's custom fields at finalizing.")
    customer_details: InvoiceCustomerDetails | None = field("The customer's details at finalizing.")
    metadata_: StringMap = metadata_field()
    customer: Owner | None = customer_field()


@input_type("A new draft.", (Invoice, kind.INVOICE), required=True)
class InvoiceInput(Input):
    lines: list[LineItemInput] = field("What to charge for.")
    subscription: ID | None = field("The customer's subscription that it belongs to.")


@input_type("Changes to a draft. Once it is finalized, only `metadata`.", (Invoice, kind.INVOICE))
class InvoiceUpdateInput(Input):
    lines: list[LineItemInput] | None = field("What to charge for.")


async def load_upcoming(load: Load) -> Sequence[object]:
    backend, livemode = load.context.backend, load.context.principal.livemode
    previews = await upcoming_invoices(
        backend.database,
        Equal(livemode=livemode),
        load.keys,
        follows_stripe=backend.settings.follows_stripe(livemode),
    )
    return list(map(previews.get, load.keys))


Payload = payload_type("InvoicePayload", "invoice", Invoice)


@strawberry.type
class Mutation:
    @mutation(Payload, WRITE_BILLING)
    async def invoice_create(
        self,
        work: Work,
        customer: CustomerId,
        input: Annotated[InvoiceInput, argument("Its content.")],
        id: OwnId = None,
    ) -> object:
        """Create a draft."""
        return await service.create(work, customer, input, id)

    @mutation(Payload, WRITE_BILLING)
    async def invoice_update(
        self, work: Work, id: Id, input: Annotated[InvoiceUpdateInput, argument("The changes.")]
    ) -> object:
        """Change a draft, or any invoice's metadata."""
        return await service.update(work, id, input)

    @mutation(Payload, WRITE_BILLING)
    async def invoice_delete(self, work: Work, id: Id) -> object:
        """Delete a draft. That of a subscription's period is voided with `invoiceMark` instead."""
        return await service.delete(work, id)

    @mutation(Payload, WRITE_BILLING)
    async def invoice_finalize(self, work: Work, id: Id) -> object:
        """Number a draft, apply the discount and then the balance, and freeze its content."""
        return await service.finalize(work, id)

    @mutation(Payload, WRITE_BILLING)
    async def invoice_mark(
        self, work: Work, id: Id, outcome: Annotated[InvoiceOutcome, argument("What happened.")]
    ) -> object:
        """Record what a processor reported. This works for a deleted customer too."""
        return await service.mark(work, id, outcome)
