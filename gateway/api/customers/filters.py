"""The inputs that find and order customers."""

from datetime import datetime

from strawberry import ID

from gateway.api.declare import Input, describe_enum, field, input_type
from gateway.api.scalars import StringMap
from gateway.customers.finding import CustomerSort
from gateway.customers.tables import CustomerType, TaxExempt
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
)


@input_type("Tests on a text, ignoring letter case. Give at least one; all must hold.")
class TextFilter(Input):
    equals: str | None = field("The whole text is this.")
    in_: list[str] | None = field("The whole text is one of these.")
    starts_with: str | None = field("The text starts with this.")
    ends_with: str | None = field("The text ends with this.")
    contains: str | None = field("The text contains this. No character is a wildcard.")
    is_null: bool | None = field("Whether the field is empty.")


@input_type("Bounds on a time. Give at least one; all must hold.")
class DateTimeFilter(Input):
    gt: datetime | None = field("Later than this.")
    gte: datetime | None = field("This time or later.")
    lt: datetime | None = field("Earlier than this.")
    lte: datetime | None = field("This time or earlier.")


@input_type("Tests on a customer, all of which must hold. A null operand is an error.")
class CustomerFilter(Input):
    ids: list[ID] | None = field("The ID is one of these.")
    email: TextFilter | None = field("Tests on the email.")
    name: TextFilter | None = field("Tests on the name.")
    phone: TextFilter | None = field("Tests on the phone number, as it was written.")
    country: TextFilter | None = field("Tests on the country of the billing address.")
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
