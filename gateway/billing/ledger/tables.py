from gateway.billing.tables import BillingObject
from gateway.storage.records import (
    customer_reference,
    flag,
    indexes,
    integer,
    newest_first_index,
    string_map,
    text,
)


class BalanceTransaction(BillingObject, table=True):
    __tablename__ = "balance_transactions"
    __table_args__ = indexes(
        "balance_transactions", newest_first_index("balance_transactions", "customer_id")
    )
    prefixes = ("cbtxn_",)
    noun = "balance transaction"
    unpublished = ("stripe_id", "is_stand_in")

    customer_id: str = customer_reference()
    type: str = text()
    amount: int = integer()
    currency: str = text()
    ending_balance: int = integer()
    invoice_id: str | None = text()
    description: str | None = text()
    metadata_: dict[str, str] = string_map()
    is_stand_in: bool = flag()  # for entries of Stripe's that have not been read
