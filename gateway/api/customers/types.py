"""The `Customer` type and its parts."""

from datetime import datetime
from typing import Annotated, Any

from strawberry import ID

from gateway.api.context import ANY_CALLER, READ_CUSTOMERS, READ_OWN_CUSTOMER
from gateway.api.declare import argument, describe_enum, field, object_type
from gateway.api.nodes import Node, reference
from gateway.api.scalars import SafeInt, StringMap
from gateway.api.values import Address, Money, money_by_currency
from gateway.customers.retention import restorable_until
from gateway.customers.tables import (
    AmountTaxDisplay,
    CustomerType,
    ReconciliationMode,
    TaxExempt,
    TaxLocationSource,
)
from gateway.customers.tables import Customer as CustomerRow
from gateway.customers.tax_location import AutomaticTax, automatic_tax
from gateway.execution.sources import Derived

CustomerId = Annotated[ID, argument("The customer's ID.")]

describe_enum(
    CustomerType,
    "Whether a customer is a person or an organization.",
    INDIVIDUAL="A person.",
    BUSINESS="A company or another organization.",
)
describe_enum(
    TaxExempt,
    "A customer's tax status.",
    NONE="Taxed as usual.",
    EXEMPT="Exempt from tax.",
    REVERSE="Reverse charge: the customer accounts for the tax.",
)
describe_enum(
    AmountTaxDisplay,
    "How an invoice shows tax in its line amounts.",
    EXCLUDE_TAX="Amounts leave out all tax.",
    INCLUDE_INCLUSIVE_TAX="Amounts include inclusive tax and leave out exclusive tax.",
)
describe_enum(
    AutomaticTax,
    "Whether tax can be computed for a customer. The gateway itself computes none.",
    SUPPORTED="Tax is computed for this location. Only a processor can know this.",
    NOT_COLLECTING="The location is known, and the gateway collects no tax there.",
    UNRECOGNIZED_LOCATION="The record does not say in which country the customer is.",
    FAILED="Finding the location failed. Only a processor can know this.",
)
describe_enum(
    TaxLocationSource,
    "Where a tax location came from, in order of priority.",
    SHIPPING_DESTINATION="The shipping address.",
    BILLING_ADDRESS="The customer's own address.",
    PAYMENT_METHOD="The billing address of the default payment method.",
    IP_ADDRESS="The IP address. The gateway does not locate one itself.",
)
describe_enum(
    ReconciliationMode,
    "How a processor applies funds that a customer transfers.",
    AUTOMATIC="They pay open invoices as they arrive.",
    MANUAL="They wait until someone applies them.",
    MERCHANT_DEFAULT="For input: follow the merchant's default, which reads back as `AUTOMATIC`.",
)


@object_type("Where and to whom goods are sent.", ANY_CALLER)
class Shipping:
    name: str = field("The recipient's name.")
    phone: str | None = field("The recipient's phone number, with any extension.")
    address: Address = field("The delivery address.")


@object_type("A line of your own on an invoice, such as a purchase order number.", ANY_CALLER)
class InvoiceCustomField:
    name: str = field("The label.")
    value: str = field("The text beside the label.")


@object_type("How a processor should draw an invoice.", ANY_CALLER)
class InvoiceRenderingOptions:
    amount_tax_display: AmountTaxDisplay | None = field("How line amounts show tax.")
    template: str | None = field("The ID of the processor's invoice template.")


@object_type("The defaults for a customer's invoices.", ANY_CALLER)
class InvoiceSettings:
    custom_fields: list[InvoiceCustomField] = field("Lines of your own to show on each invoice.")
    footer: str | None = field("Text for the foot of each invoice.")
    rendering_options: InvoiceRenderingOptions | None = field("How to draw each invoice.")


@object_type("The place where a customer is taxed.", ANY_CALLER)
class TaxLocation:
    country: str = field("The ISO 3166-1 alpha-2 code, in upper case.")
    state: str | None = field("The state or region, as the address gives it.")
    source: TaxLocationSource = field("Which part of the record gave the place.")


@object_type("What a processor needs to compute a customer's tax.", ANY_CALLER)
class Tax:
    automatic_tax: AutomaticTax = field(
        "`NOT_COLLECTING` when the location is known, and `UNRECOGNIZED_LOCATION` otherwise.",
        Derived(automatic_tax, "location"),
    )
    ip_address: str | None = field("A recent IP address of the customer.")
    location: TaxLocation | None = field(
        "From the first address present; null if there is none or it has no ISO country code."
    )
    provider: str | None = field("Who computes the tax, where an imported record names one.")


def _is_merchant_default(mode: str) -> bool:
    return mode == ReconciliationMode.MERCHANT_DEFAULT


def _mode_in_force(mode: str) -> str:
    return ReconciliationMode.AUTOMATIC if _is_merchant_default(mode) else mode


@object_type("How a customer's transferred funds are handled.", ANY_CALLER)
class CashBalanceSettings:
    reconciliation_mode: ReconciliationMode = field(
        "How transferred funds are applied.", Derived(_mode_in_force, "reconciliation_mode")
    )
    using_merchant_default: bool = field(
        "Whether the customer has no mode of its own.",
        Derived(_is_merchant_default, "reconciliation_mode"),
    )


@object_type("Funds that a processor holds for a customer.", ANY_CALLER)
class CashBalance:
    available: list[Money] = field(
        "The funds by currency, as last imported. The gateway itself holds no money.",
        Derived(money_by_currency, "available"),
    )
    settings: CashBalanceSettings = field("How the funds are handled.")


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
    customer_account: str | None = field(
        "The Stripe account that an imported customer stands for.", access=READ_CUSTOMERS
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
        Derived(restorable_until, "deleted_at", "erased_at"),
    )
    request_to_be_forgotten: bool = field("Whether the customer has asked to be erased.")


def customer_field(description: str) -> Any:
    """The `customer` of a record that has a `customer_id`."""
    return field(description, reference(CustomerRow, "customer_id"), READ_OWN_CUSTOMER)
