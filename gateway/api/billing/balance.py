"""The balance and its ledger."""

from typing import Annotated

from gateway.api.billing.common import billing_type, money_field, payload_for, plain_list
from gateway.api.billing.invoices import Invoice
from gateway.api.context import READ_BILLING, READ_OWN_BILLING, WRITE_BILLING
from gateway.api.customers.types import Customer, CustomerId
from gateway.api.declare import argument, extend, field
from gateway.api.mutations import mutation
from gateway.api.nodes import Node, reference
from gateway.api.scalars import SafeInt, StringMap
from gateway.api.values import Money, money, money_by_currency
from gateway.billing.invoices.tables import Invoice as InvoiceRow
from gateway.billing.ledger import service as ledger
from gateway.billing.ledger.tables import BalanceTransaction as BalanceTransactionRow
from gateway.customers.accounts import account
from gateway.execution.sources import Derived
from gateway.writes.work import Work


@billing_type("One entry in a customer's ledger. It never changes.", BalanceTransactionRow)
class BalanceTransaction(Node):
    type: str = field("`adjustment`, `applied_to_invoice`, `unapplied_from_invoice`, or imported.")
    amount: Money = money_field("amount", "The change. A negative amount is credit.")
    ending_balance: Money = money_field(
        "ending_balance", "The balance in this currency afterwards."
    )
    description: str | None = field(
        "Why the balance changed, for your own staff.", access=READ_BILLING
    )
    invoice: Invoice | None = field("The invoice concerned.", reference(InvoiceRow, "invoice_id"))


def _as_credit(balances: dict[str, int]) -> object:
    return money_by_currency({currency: -held for currency, held in balances.items()})


plain_list(Customer, "balance_transactions", BalanceTransaction, "The ledger, newest first.")
extend(
    Customer,
    "balance_money",
    Money | None,
    field(
        "`balance` with its currency; null if the customer has no currency.",
        Derived(money, "balance", "currency"),
        READ_OWN_BILLING,
    ),
)
extend(
    Customer,
    "invoice_credit_balance",
    list[Money],
    field(
        "Each currency's balance that is not zero. Here a positive amount is credit.",
        Derived(_as_credit, "balances"),
        READ_OWN_BILLING,
    ),
)


@mutation(payload_for(BalanceTransaction, "balance_transaction"), WRITE_BILLING)
async def balance_adjust(
    work: Work,
    customer: CustomerId,
    amount: Annotated[SafeInt, argument("Minor units to add. A negative amount is credit.")],
    currency: Annotated[str, argument("The ledger to write in; the customer's if it has none.")],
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
