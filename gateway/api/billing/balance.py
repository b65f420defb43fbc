"""The balance and its ledger."""

from typing import Annotated

import strawberry

from gateway.api.billing.invoices import Invoice
from gateway.api.common import CustomerId, Owner, Timestamped, customer_field, metadata_field
from gateway.api.declare import argument, field, object_type
from gateway.api.mutations import mutation, payload_type
from gateway.api.nodes import reference
from gateway.api.permissions import READ_BILLING, READ_OWN_BILLING, WRITE_BILLING
from gateway.api.scalars import SafeInt, StringMap
from gateway.api.values import Money, money_by_currency, money_field
from gateway.billing.ledger import service as ledger
from gateway.billing.ledger.tables import BalanceTransaction as BalanceTransactionRow
from gateway.customers.accounts import account
from gateway.writes.work import Work


@object_type(
    "One entry in a customer's ledger. It never changes.", READ_OWN_BILLING, BalanceTransactionRow
)
class BalanceTransaction(Timestamped):
    type: str = field("`adjustment`, `applied_to_invoice`, `unapplied_from_invoice`, or imported.")
    amount: Money = money_field("amount", "The change. A negative amount is credit.")
    ending_balance: Money = money_field(
        "ending_balance", "The balance in this currency afterwards."
    )
    description: str | None = field(
        "Why the balance changed, for your own staff.", access=READ_BILLING
    )
    invoice: Invoice | None = field("The invoice concerned.", reference("invoice_id"))
    metadata_: StringMap = metadata_field()
    customer: Owner | None = customer_field()


def as_credit(balances: dict[str, int]) -> object:
    return money_by_currency({currency: -held for currency, held in balances.items()})


Payload = payload_type("BalanceTransactionPayload", "balance_transaction", BalanceTransaction)


@strawberry.type
class Mutation:
    @mutation(Payload, WRITE_BILLING)
    async def balance_adjust(
        self,
        work: Work,
        customer: CustomerId,
        amount: Annotated[SafeInt, argument("Minor units to add. A negative amount is credit.")],
        currency: Annotated[
            str, argument("The ledger to write in; the customer's if it has none.")
        ],
        description: Annotated[str | None, argument("Why, in at most 350 characters.")] = None,
        metadata_: Annotated[StringMap | None, argument("Your own keys and values.")] = None,
    ) -> object:
        """Add an adjustment to a customer's ledger. To undo one, add its opposite."""
        given = {
            "amount": amount,
            "currency": currency,
            "description": description,
            "metadata_": metadata_,
        }
        async with account(work, customer, ("customer",)) as locked:
            return await ledger.adjust(work, locked, given)
