from enum import auto

from gateway.billing.tables import BillingObject
from gateway.storage.records import (
    Choice,
    Json,
    customer_reference,
    document,
    flag,
    index,
    indexes,
    integer,
    newest_first_index,
    string_map,
    text,
)


class SourceFlow(Choice):
    STANDARD = auto()
    REDIRECT = auto()
    RECEIVER = auto()


class SourceState(Choice):
    PENDING_FUNDS = auto()
    PENDING_REDIRECT = auto()
    REQUIRES_ACTION = auto()
    CHARGEABLE = auto()
    CONSUMED = auto()
    CANCELLED = auto()
    FAILED = auto()


class AllowRedisplay(Choice):
    ALWAYS = auto()
    LIMITED = auto()
    UNSPECIFIED = auto()


class CardFunding(Choice):
    CREDIT = auto()
    DEBIT = auto()
    PREPAID = auto()
    UNKNOWN = auto()


class PaymentMethod(BillingObject, table=True):
    __tablename__ = "payment_methods"
    __table_args__ = indexes(
        "payment_methods",
        newest_first_index("payment_methods", "customer_id"),
        index("payment_methods_last4", "livemode", "card_last4", "seq"),
        index("payment_methods_detached", "detached_from", where="detached_from IS NOT NULL"),
    )
    prefixes = ("pm_", "card_", "src_", "ba_")
    noun = "payment method"
    unpublished = ("stripe_id", "detached_from", "card_last4")

    customer_id: str | None = customer_reference()
    detached_from: str | None = customer_reference()  # so that erasing that customer still finds it
    type: str = text()
    card: Json | None = document()
    card_last4: str | None = text()
    bank_account: Json | None = document()
    billing_details: Json | None = document()
    allow_redisplay: AllowRedisplay = text(AllowRedisplay.UNSPECIFIED)
    flow: SourceFlow = text(SourceFlow.STANDARD)
    state: SourceState = text(SourceState.CHARGEABLE)
    reusable: bool = flag(True)
    amount: int | None = integer()
    currency: str | None = text()
    payment_session_id: str | None = text()
    metadata_: dict[str, str] = string_map()

    @property
    def owner_id(self) -> str | None:
        return self.customer_id or self.detached_from

    def derive(self) -> None:
        self.card_last4 = ((self.card or {}).get("last4") or "")[-4:] or None
