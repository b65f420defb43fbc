"""The `Customer` type."""

from datetime import datetime

from gateway.api.billing.balance import BalanceTransaction, as_credit
from gateway.api.billing.coupons import Discount, discount_field
from gateway.api.billing.invoices import Invoice, InvoicePreview, load_upcoming
from gateway.api.billing.lists import invoices_field, subscriptions_field
from gateway.api.billing.payment_methods import PaymentMethod
from gateway.api.billing.subscriptions import BillingSubscription
from gateway.api.billing.tax_ids import TaxId
from gateway.api.connections import Connection, connection
from gateway.api.customers.addresses import SavedAddress
from gateway.api.customers.consent import MarketingConsent, each_channel
from gateway.api.customers.matches import CustomerMatch, duplicates_field
from gateway.api.customers.stripe import StripeLink, load_links
from gateway.api.customers.values import CashBalance, InvoiceSettings, Shipping, Tax
from gateway.api.declare import field, object_type
from gateway.api.events import Event, events_field
from gateway.api.nodes import Node, reference
from gateway.api.permissions import (
    READ_BILLING,
    READ_CUSTOMERS,
    READ_OWN_BILLING,
    READ_OWN_CUSTOMER,
)
from gateway.api.scalars import SafeInt, StringMap
from gateway.api.test_clocks import TestClock
from gateway.api.values import Address, Money, money
from gateway.customers.retention import restorable_until
from gateway.customers.tables import Customer as CustomerRow
from gateway.customers.tables import (
    CustomerType,
    TaxExempt,
)
from gateway.execution.sources import Derived, Loaded


@object_type("A person or business that you sell to.", READ_OWN_CUSTOMER, CustomerRow)
class Customer(Node):
    livemode: bool = field("True in live mode, false in test mode.")
    created: datetime = field("When the customer was created.")
    updated: datetime = field("When the customer last changed.")
    version: int = field("Starts at 1 and rises by one with each change. See `expectedVersion`.")

    name: str | None = field(
        "The name to show. On create it falls back to the business name, then the individual name."
    )
    individual_name: str | None = field("The person's full name.")
    business_name: str | None = field("The business's name.")
    email: str | None = field("The email address. Several customers may share one.")
    phone: str | None = field("The phone number, in any format.")
    description: str | None = field("A note for your own staff.", access=READ_CUSTOMERS)
    type: CustomerType | None = field("Whether this is a person or a business.")
    enabled: bool = field("False bars new subscriptions and invoices.")
    address: Address | None = field("The billing address.")
    shipping: Shipping | None = field("The delivery details.")
    preferred_locales: list[str] = field("Language tags such as `en-US`, most preferred first.")
    metadata_: StringMap = field("Your own keys and values.", access=READ_CUSTOMERS)
    external_ids: StringMap = field(
        "The customer's ID in each other system, unique per system.", access=READ_CUSTOMERS
    )
    tags: list[str] = field("Your own labels, compared ignoring case.", access=READ_CUSTOMERS)
    marketing_consent: MarketingConsent = field(
        "Whether it has agreed to marketing.", Derived(each_channel, "marketing_consent")
    )
    customer_account: str | None = field(
        "The Stripe account that an imported customer stands for.", access=READ_CUSTOMERS
    )

    stripe: StripeLink | None = field(
        "Its link to Stripe; null if Stripe neither has it nor is about to.",
        Loaded(load_links),
        READ_CUSTOMERS,
    )
    balance: SafeInt = field(
        "Minor units of `currency` that the next invoice adds. A negative balance is credit."
    )
    currency: str | None = field(
        "The ISO 4217 code of the balance, in lower case. Fixed while the balance is not zero."
    )
    invoice_prefix: str | None = field("What the customer's invoice numbers start with.")
    next_invoice_sequence: int = field("The number that the next finalized invoice takes.")
    invoice_settings: InvoiceSettings = field("The defaults for the customer's invoices.")
    tax_exempt: TaxExempt = field("The customer's tax status.")
    tax: Tax = field("The customer's tax location and what it is derived from.")
    cash_balance: CashBalance = field("Funds that a processor holds for the customer.")
    delinquent: bool = field(
        "True while a subscription is past due, or an open invoice is overdue or failed a payment."
    )

    deleted: bool = field("Whether the customer is deleted.", Derived(bool, "deleted_at"))
    deleted_at: datetime | None = field("When the customer was deleted.")
    erased_at: datetime | None = field("When the customer's personal data was removed for good.")
    restorable_until: datetime | None = field(
        "Until when `customerRestore` can bring a deleted customer back.",
        Derived(restorable_until, "deleted_at", "erased_at", "merged_into_id"),
    )
    merged_into: "Customer | None" = field(
        "The customer that this one was merged into. It then counts as deleted.",
        reference("merged_into_id"),
        READ_CUSTOMERS,
    )
    duplicates: list[CustomerMatch] = duplicates_field
    request_to_be_forgotten: bool = field("Whether the customer has asked to be erased.")

    balance_money: Money | None = field(
        "`balance` with its currency; null if the customer has no currency.",
        Derived(money, "balance", "currency"),
        READ_OWN_BILLING,
    )
    invoice_credit_balance: list[Money] = field(
        "Each currency's balance that is not zero. Here a positive amount is credit.",
        Derived(as_credit, "balances"),
        READ_OWN_BILLING,
    )
    default_source: PaymentMethod | None = field(
        "The payment method to charge when nothing else is chosen.",
        reference("default_source_id"),
        READ_OWN_BILLING,
    )
    discount: Discount | None = discount_field("The discount on its invoices.")
    upcoming_invoice: InvoicePreview | None = field(
        "What the subscription that renews next would be billed; null if none will renew.",
        Loaded(load_upcoming, "id"),
        READ_OWN_BILLING,
    )
    test_clock: TestClock | None = field(
        "The clock that it was created on.", reference("test_clock_id"), READ_BILLING
    )

    addresses: Connection[SavedAddress] = connection(
        "The saved addresses, newest first.", READ_OWN_CUSTOMER, owned_by="customer_id"
    )
    payment_methods: Connection[PaymentMethod] = connection(
        "The attached payment methods, newest first.", READ_OWN_BILLING, owned_by="customer_id"
    )
    tax_ids: Connection[TaxId] = connection(
        "The customer's tax IDs, newest first; five at most.",
        READ_OWN_BILLING,
        owned_by="customer_id",
    )
    subscriptions: Connection[BillingSubscription] = subscriptions_field(owned_by="customer_id")
    invoices: Connection[Invoice] = invoices_field(owned_by="customer_id")
    balance_transactions: Connection[BalanceTransaction] = connection(
        "The ledger, newest first.", READ_OWN_BILLING, owned_by="customer_id"
    )
    events: Connection[Event] = events_field(owned_by="customer_id")
