"""The balance: an append-only ledger per currency. Only `post` changes a customer's balances."""

from typing import Any

from gateway.billing.ledger.tables import BalanceTransaction
from gateway.customers.tables import Customer
from gateway.writes.fields import SAFE_INTEGER, Changes, Fields, Integer, Map, Text
from gateway.writes.formats import REQUIRED_CURRENCY
from gateway.writes.problems import Code, Path
from gateway.writes.work import Work

NOTES = Fields({"description": Text(350), "metadata_": Map()})
_ADJUSTMENT = Fields({"amount": Integer(), "currency": REQUIRED_CURRENCY, **NOTES.rules})


def post(
    work: Work, customer: Customer, path: Path, *, amount: int, currency: str, **details: Any
) -> BalanceTransaction:
    ending = customer.balances.get(currency, 0) + amount
    if max(abs(ending), abs(amount)) > SAFE_INTEGER:
        work.problems.add(
            Code.INVALID, path, "The balance would be too large. Use a smaller amount."
        )
    entry = work.new(
        BalanceTransaction,
        customer_id=customer.id,
        amount=amount,
        currency=currency,
        ending_balance=ending,
        **details,
    )
    balances = customer.balances | {currency: ending}
    customer.balances = {name: held for name, held in balances.items() if held}
    customer.currency = customer.currency or currency
    customer.balance = balances.get(customer.currency, 0)
    work.insert(entry, "customer.balance_transaction.created")
    return entry


def adjust(work: Work, customer: Customer, given: Changes) -> BalanceTransaction:
    checked = _ADJUSTMENT.check(given, (), work.problems)
    if not checked["amount"]:
        work.problems.add(Code.INVALID, ("amount",), "Give an amount other than zero.")
    work.problems.refuse_any()
    return post(work, customer, ("amount",), type="adjustment", **checked)


def settle(work: Work, before: Customer, customer: Customer, path: Path, *, is_set: bool) -> None:
    """Bring the ledger in line with the `balance` and `currency` that a write left."""
    wanted = customer.balance
    if work.problems.within((*path, "currency")) or work.problems.within((*path, "balance")):
        return
    if before.balance and before.currency and customer.currency != before.currency:
        if wanted:
            message = "Set the balance to zero before you change the currency."
            work.problems.add(Code.INVALID_STATE, (*path, "currency"), message)
            return
        chosen = customer.currency
        post(
            work,
            customer,
            path,
            type="adjustment",
            amount=-before.balance,
            currency=before.currency,
        )
        customer.currency = chosen
    currency = customer.currency or work.backend.settings.default_currency
    held = customer.balances.get(currency, 0) if customer.currency or wanted else 0
    customer.balance = held
    if is_set and wanted != held:
        post(
            work,
            customer,
            (*path, "balance"),
            type="adjustment",
            amount=wanted - held,
            currency=currency,
        )
    elif held:
        customer.currency = currency
