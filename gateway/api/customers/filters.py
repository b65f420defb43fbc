"""The inputs that find and order customers."""

from strawberry import ID

from gateway.api.bounds import DateTimeFilter, IntFilter
from gateway.api.declare import Input, describe_enum, field, input_type
from gateway.api.permissions import READ_BILLING
from gateway.api.scalars import StringMap
from gateway.billing.subscriptions.tables import SubscriptionStatus
from gateway.customers.finding import CustomerSort
from gateway.customers.tables import ConsentState, CustomerType, TaxExempt
from gateway.stripe_link.tables import StripeLinkState

describe_enum(
    CustomerSort,
    "An order for customers. Ties follow the order of insertion, in the same direction.",
    CREATED_DESC="Newest first.",
    CREATED_ASC="Oldest first.",
    UPDATED_DESC="Most recently changed first.",
    UPDATED_ASC="Least recently changed first.",
    NAME_ASC="By name from A, ignoring case and accents; those with none come last.",
    NAME_DESC="By name from Z, ignoring case and accents; those with none come last.",
    EMAIL_ASC="By email from A, ignoring case; those with none come last.",
    EMAIL_DESC="By email from Z, ignoring case; those with none come last.",
    BALANCE_ASC="The greatest credit first, by minor units whatever the currency.",
    BALANCE_DESC="The greatest debt first, by minor units whatever the currency.",
)


@input_type("Tests on a text, ignoring letter case. Give at least one; all must hold.")
class TextFilter(Input):
    equals: str | None = field("The whole text is this.")
    in_: list[str] | None = field("The whole text is one of these.")
    starts_with: str | None = field("The text starts with this.")
    ends_with: str | None = field("The text ends with this.")
    contains: str | None = field("The text contains this. No character is a wildcard.")
    is_null: bool | None = field("Whether the field is empty.")


@input_type("Tests on the tags, ignoring letter case. Give at least one; all must hold.")
class TagFilter(Input):
    any: list[str] | None = field("It has one of these; an empty list matches nobody.")
    all: list[str] | None = field("It has each of these.")


@input_type("Tests on a customer, all of which must hold. A null operand is an error.")
class CustomerFilter(Input):
    ids: list[ID] | None = field("The ID is one of these.")
    email: TextFilter | None = field("Tests on the email.")
    name: TextFilter | None = field("Tests on the name.")
    phone: TextFilter | None = field("Tests on the phone number, as it was written.")
    country: TextFilter | None = field("Tests on the country of the billing address.")
    business_name: TextFilter | None = field("Tests on the business name.")
    city: TextFilter | None = field("Tests on the city of the billing address.")
    postal_code: TextFilter | None = field("Tests on the postal code of the billing address.")
    balance: IntFilter | None = field("Bounds on the balance, in minor units of any currency.")
    currency: str | None = field("The customer has this currency.")
    tags: TagFilter | None = field("Tests on the tags.")
    email_consent: ConsentState | None = field("Its consent to marketing by email is this.")
    subscription_status: list[SubscriptionStatus] | None = field(
        "It has a subscription with one of these statuses.", access=READ_BILLING
    )
    tax_id: str | None = field("It has this tax ID, with any spacing.", access=READ_BILLING)
    card_last4: str | None = field("It has a card that ends in these digits.", access=READ_BILLING)
    created: DateTimeFilter | None = field("Bounds on the time of creation.")
    updated: DateTimeFilter | None = field("Bounds on the time of the last change.")
    metadata_: StringMap | None = field("Each of these keys has this value, ignoring its case.")
    type: CustomerType | None = field("The customer is of this type.")
    tax_exempt: TaxExempt | None = field("The customer has this tax status.")
    enabled: bool | None = field("Whether the customer is enabled.")
    delinquent: bool | None = field("Whether the customer is delinquent.")
    request_to_be_forgotten: bool | None = field("Whether the customer waits to be erased.")
    deleted: bool | None = field("Whether it is deleted. Only with this test do deleted ones show.")
    test_clock: ID | None = field(
        "It is on this test clock. Only with this test do such ones show."
    )
    stripe_state: StripeLinkState | None = field("Its link to Stripe is in this state.")
    and_: list["CustomerFilter"] | None = field("All of these hold.")
    or_: list["CustomerFilter"] | None = field("One of these holds; an empty list matches nobody.")
    not_: "CustomerFilter | None" = field("This does not hold, also because its field is empty.")
