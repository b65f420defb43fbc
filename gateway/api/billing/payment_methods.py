"""Payment methods and sources."""

from typing import Annotated

import strawberry

from gateway.access.scopes import TokenPermission
from gateway.api.common import CustomerId, Id, Owner, Timestamped, customer_field, metadata_field
from gateway.api.declare import Input, argument, describe_enum, field, input_type, object_type
from gateway.api.mutations import OwnId, mutation, payload_type
from gateway.api.nodes import by_id_field
from gateway.api.permissions import (
    ANY_CALLER,
    READ_BILLING,
    READ_OWN_BILLING,
    WRITE_BILLING,
    or_tokens_with,
)
from gateway.api.scalars import SafeInt, StringMap
from gateway.api.values import Address, AddressInput, Money, money_field
from gateway.billing.payment_methods import kind, service
from gateway.billing.payment_methods.tables import (
    AllowRedisplay,
    CardFunding,
    SourceFlow,
    SourceState,
)
from gateway.billing.payment_methods.tables import PaymentMethod as PaymentMethodRow
from gateway.writes.work import Work

describe_enum(
    CardFunding,
    "How a card is funded.",
    CREDIT="A credit card.",
    DEBIT="A debit card.",
    PREPAID="A prepaid card.",
    UNKNOWN="Not known.",
)
describe_enum(
    AllowRedisplay,
    "Whether a checkout may show a saved payment method again.",
    ALWAYS="Yes.",
    LIMITED="Only in the context in which it was saved.",
    UNSPECIFIED="Nobody has said.",
)
describe_enum(
    SourceFlow,
    "How the customer authorizes a payment.",
    STANDARD="No further step is needed.",
    REDIRECT="On the provider's own page.",
    RECEIVER="By sending the funds.",
)
describe_enum(
    SourceState,
    "Whether a payment method can be charged.",
    PENDING_FUNDS="It waits for the customer's funds.",
    PENDING_REDIRECT="It waits for the customer to return from the provider.",
    REQUIRES_ACTION="It waits for another step by the customer.",
    CHARGEABLE="It can be charged.",
    CONSUMED="Its single use is over. Final.",
    CANCELLED="It was withdrawn. Final.",
    FAILED="Authorizing it failed. Final.",
)


@object_type("A processor's checks of a card, each such as `pass` or `fail`.", ANY_CALLER)
class CardChecks:
    address_line1_check: str | None = field("The check of the street.")
    address_postal_code_check: str | None = field("The check of the postal code.")
    cvc_check: str | None = field("The check of the security code.")


@object_type("What is needed to show a card. Its number is never held.", ANY_CALLER)
class Card:
    brand: str = field("The brand, such as `visa`.")
    display_brand: str | None = field("The brand to show, for a card that has two.")
    last4: str = field("The last four digits.")
    exp_month: int = field("The month of expiry.")
    exp_year: int = field("The year of expiry.")
    funding: CardFunding | None = field("How it is funded.")
    country: str | None = field("The issuer's country code.")
    fingerprint: str | None = field("The processor's code for recognizing the same card again.")
    checks: CardChecks | None = field("The processor's checks.")
    network: str | None = field("The preferred network.")
    wallet: str | None = field("The wallet that holds it, such as `apple_pay`.")


@object_type("What is needed to show a bank account.", ANY_CALLER)
class BankAccount:
    last4: str = field("The last four characters of the account number.")
    bank_name: str | None = field("The bank's name.")
    bank_code: str | None = field("The routing number, sort code or the like.")
    country: str | None = field("The bank's country code.")
    fingerprint: str | None = field("The processor's code for recognizing the same account again.")


@object_type("Whom a payment method belongs to.", ANY_CALLER)
class BillingDetails:
    name: str | None = field("The holder's name.")
    email: str | None = field("The holder's email address.")
    phone: str | None = field("The holder's phone number.")
    address: Address | None = field("The holder's address.")


@object_type(
    "A way to pay: a card, a bank debit, a wallet or a source.", READ_OWN_BILLING, PaymentMethodRow
)
class PaymentMethod(Timestamped):
    type: str = field("Stripe's or Digital River's name for the kind, such as `card`.")
    card: Card | None = field("The card, for a kind that has one.")
    bank_account: BankAccount | None = field("The account, for a bank debit.")
    billing_details: BillingDetails | None = field("The holder.")
    allow_redisplay: AllowRedisplay = field("Whether a checkout may show it again.")
    flow: SourceFlow = field("How the customer authorizes a payment.")
    state: SourceState = field("Whether it can be charged.")
    reusable: bool = field("Whether it can be charged more than once.")
    amount: Money | None = money_field("amount", "What a single-use source is for.")
    currency: str | None = field("The currency that it is limited to.")
    payment_session_id: str | None = field(
        "The processor's ID for the payment that it was made in."
    )
    metadata_: StringMap = metadata_field()
    customer: Owner | None = customer_field()


@input_type("A processor's checks of a card.", (CardChecks, kind.CARD_CHECKS))
class CardChecksInput(Input):
    pass


@input_type("A card's display details.", (Card, kind.CARD), required=True)
class CardInput(Input):
    checks: CardChecksInput | None = field("The processor's checks.")


@input_type("A bank account's display details.", (BankAccount, kind.BANK_ACCOUNT), required=True)
class BankAccountInput(Input):
    pass


@input_type("Changes to the holder's details.", (BillingDetails, kind.BILLING_DETAILS))
class BillingDetailsInput(Input):
    address: AddressInput | None = field("Changes to the holder's address.")


@input_type(
    "A new payment method. A card number in any field is refused.",
    (PaymentMethod, kind.PAYMENT_METHOD),
    required=True,
)
class PaymentMethodInput(Input):
    card: CardInput | None = field("The card; needed for `card` and `creditCard`.")
    bank_account: BankAccountInput | None = field("The account, for a bank debit.")
    billing_details: BillingDetailsInput | None = field("The holder.")
    amount: SafeInt | None = field("Minor units of `currency`; needed unless it is reusable.")


@input_type("Changes to a payment method.", (PaymentMethod, kind.PAYMENT_METHOD_CHANGES))
class PaymentMethodUpdateInput(Input):
    card: CardInput | None = field("The card, such as after it was renewed.")
    billing_details: BillingDetailsInput | None = field("Changes to the holder's details.")


Payload = payload_type("PaymentMethodPayload", "payment_method", PaymentMethod)


@strawberry.type
class Query:
    payment_method: PaymentMethod | None = by_id_field(
        "The payment method with this ID, or null.", READ_BILLING
    )


@strawberry.type
class Mutation:
    @mutation(Payload, WRITE_BILLING)
    async def payment_method_create(
        self,
        work: Work,
        input: Annotated[PaymentMethodInput, argument("Its details.")],
        id: OwnId = None,
    ) -> object:
        """Record a payment method that a processor holds. It starts unattached."""
        return await service.create(work, input, id)

    @mutation(Payload, WRITE_BILLING)
    async def payment_method_update(
        self,
        work: Work,
        id: Id,
        input: Annotated[PaymentMethodUpdateInput, argument("The changes.")],
    ) -> object:
        """Change a payment method's details or state."""
        return await service.update(work, id, input)

    @mutation(Payload, WRITE_BILLING)
    async def payment_method_attach(self, work: Work, id: Id, customer: CustomerId) -> object:
        """Attach a payment method to a customer. That does not make it a default."""
        return await service.attach(work, id, customer)

    @mutation(Payload, or_tokens_with(TokenPermission.PAYMENT_METHODS))
    async def payment_method_detach(self, work: Work, id: Id) -> object:
        """Detach a payment method for good, and clear it where it was a default."""
        return await service.detach(work, id)
