"""`CustomerInput` and its parts. Plain fields come from the rules in `customers/fields.py`."""

from strawberry import ID

from gateway.access.scopes import TokenPermission, own
from gateway.api.customers import types, values
from gateway.api.customers.consent import MarketingConsentInput
from gateway.api.declare import Input, describe_enum, field, input_type
from gateway.api.permissions import (
    WRITE_BILLING,
    WRITE_CUSTOMERS,
    WRITE_OWN_CUSTOMER,
    or_tokens_with,
)
from gateway.api.values import AddressInput
from gateway.customers import fields
from gateway.customers.tax_location import ValidateLocation
from gateway.execution.sources import Access

describe_enum(
    ValidateLocation,
    "Whether to refuse a write that leaves the tax location unknown.",
    AUTO="Refuse it only if the location was known before. The default.",
    DEFERRED="Never refuse it.",
    IMMEDIATELY="Always refuse it.",
)


@input_type(
    "Changes to the delivery details. The result needs a name and an address.",
    (values.Shipping, fields.SHIPPING),
)
class ShippingInput(Input):
    address: AddressInput | None = field("Changes to the delivery address.")


@input_type("A line of your own on an invoice.", (values.InvoiceCustomField, fields.CUSTOM_FIELD))
class InvoiceCustomFieldInput(Input):
    name: str = field("The label.")
    value: str = field("The text beside the label.")


@input_type(
    "Changes to how an invoice is drawn.",
    (values.InvoiceRenderingOptions, fields.RENDERING_OPTIONS),
)
class InvoiceRenderingOptionsInput(Input):
    pass


_CHOOSE_DEFAULT = or_tokens_with(TokenPermission.PAYMENT_METHODS)


@input_type(
    "Changes to the invoice defaults.",
    (values.InvoiceSettings, fields.INVOICE_SETTINGS),
    lambda name: _CHOOSE_DEFAULT if name == "default_payment_method" else WRITE_CUSTOMERS,
)
class InvoiceSettingsInput(Input):
    custom_fields: list[InvoiceCustomFieldInput] | None = field("Lines to show on each invoice.")
    rendering_options: InvoiceRenderingOptionsInput | None = field("How to draw each invoice.")
    default_payment_method: ID | None = field("One of the customer's own.")


@input_type("Changes to the tax details.", (values.Tax, fields.TAX))
class TaxInput(Input):
    validate_location: ValidateLocation | None = field("How to check the location in this write.")


@input_type(
    "Changes to how transferred funds are handled.",
    (values.CashBalanceSettings, fields.CASH_BALANCE_SETTINGS),
)
class CashBalanceSettingsInput(Input):
    pass


@input_type("Changes to the cash balance's settings.")
class CashBalanceInput(Input):
    settings: CashBalanceSettingsInput | None = field("How transferred funds are handled.")


_BILLING_FIELDS = {
    "balance",
    "next_invoice_sequence",
    "source",
    "coupon",
    "promotion_code",
}
_CONTACT_FIELDS = {
    "email",  # a token may send it back, but not change it
    "name",
    "individual_name",
    "business_name",
    "phone",
    "address",
    "shipping",
    "preferred_locales",
}
_BY_PERMISSION = {
    "default_source": _CHOOSE_DEFAULT,
    "invoice_settings": WRITE_CUSTOMERS | {own(TokenPermission.PAYMENT_METHODS)},
    "marketing_consent": or_tokens_with(TokenPermission.CONSENT),
    "request_to_be_forgotten": or_tokens_with(TokenPermission.REQUEST_ERASURE),
}


def _access(name: str) -> Access:
    if name in _BY_PERMISSION:
        return _BY_PERMISSION[name]
    if name in _CONTACT_FIELDS:
        return WRITE_OWN_CUSTOMER
    return WRITE_BILLING if name in _BILLING_FIELDS else WRITE_CUSTOMERS


@input_type(
    'The fields to write. An omitted field is unchanged. Null, or "" for text, clears a field or'
    " restores its default. Objects merge field by field, and lists are replaced.",
    (types.Customer, fields.CUSTOMER),
    _access,
)
class CustomerInput(Input):
    address: AddressInput | None = field("Changes to the billing address.")
    shipping: ShippingInput | None = field("Changes to the delivery details.")
    invoice_settings: InvoiceSettingsInput | None = field("Changes to the invoice defaults.")
    tax: TaxInput | None = field("Changes to the tax details.")
    cash_balance: CashBalanceInput | None = field("Changes to the cash balance's settings.")
    marketing_consent: MarketingConsentInput | None = field("Changes to the marketing consent.")
    add_tags: list[str] | None = field("Tags to add to those that it has.")
    remove_tags: list[str] | None = field("Tags to remove, after any are added.")
    source: ID | None = field("A payment method to attach and make `defaultSource`.")
    default_source: ID | None = field("One of the customer's own payment methods.")
    coupon: ID | None = field("A coupon to redeem in place of any discount; null removes that.")
    promotion_code: str | None = field("A code to redeem instead of `coupon`.")


@input_type("A customer's ID in another system.")
class ExternalIdInput(Input):
    system: str = field("The key in `externalIds`, such as `shopify`.")
    value: str = field("The ID there, exactly.")


@input_type("A way to find one customer. Give exactly one field.")
class CustomerKey(Input):
    id: ID | None = field("The customer's ID.")
    email: str | None = field("The email, ignoring letter case. Deleted customers do not match.")
    external_id: ExternalIdInput | None = field("Its ID in another system.")
