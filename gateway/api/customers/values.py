"""The parts of a customer."""

from gateway.api.billing.payment_methods import PaymentMethod
from gateway.api.declare import describe_enum, field, object_type
from gateway.api.nodes import reference
from gateway.api.permissions import ANY_CALLER, READ_OWN_BILLING
from gateway.api.values import Address, Money, money_by_currency
from gateway.customers.tables import (
    AmountTaxDisplay,
    CustomerType,
    ReconciliationMode,
    TaxExempt,
    TaxLocationSource,
)
from gateway.customers.tax_location import AutomaticTax, automatic_tax
from gateway.execution.sources import Derived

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
    default_payment_method: PaymentMethod | None = field(
        "The payment method to charge for invoices.",
        reference("default_payment_method_id"),
        READ_OWN_BILLING,
    )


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
