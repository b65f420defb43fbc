"""Post to the ledger, and bring it in line with a balance that a write states."""

from collections.abc import Mapping
from typing import Any

from gateway.billing.ledger.kind import NOTES, with_amount
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Equal
from gateway.stripe_link.ownership import refuse_if_stripes
from gateway.writes.fields import Changes, Fields, Integer
from gateway.writes.formats import REQUIRED_CURRENCY
from gateway.writes.problems import Code, Path, Waiver
from gateway.writes.work import Work

CURRENCY_CHANGED_WITH_BALANCE = Waiver(
    "the currency changed, so the balance in the old one is zero"
)
_STAND_INS = Lookup(BalanceTransaction, "customer_id", Equal(is_stand_in=True))
_ADJUSTMENT = Fields({"amount": Integer(), "currency": REQUIRED_CURRENCY, **NOTES.rules})


async def post(
    work: Work, customer: Customer, path: Path, *, amount: int, currency: str, **details: Any
) -> BalanceTransaction:
    entry = work.new(
        BalanceTransaction,
        customer_id=customer.id,
        amount=amount,
        currency=currency,
        ending_balance=customer.balances.get(currency, 0) + amount,
        **details,
    )
    await work.write(entry, path)
    return entry


async def adjust(work: Work, customer: Customer, given: Changes) -> BalanceTransaction:
    refuse_if_stripes(work, customer, ("customer",), "this customer's balance")
    checked = _ADJUSTMENT.check(given, (), work.problems)
    if not checked["amount"]:
        work.problems.add(Code.INVALID, ("amount",), "Give an amount other than zero.")
    work.problems.refuse_any()
    customer.currency = customer.currency or checked["currency"]
    return await post(work, customer, ("amount",), type="adjustment", **checked)


async def set_balances(
    work: Work, customer: Customer, wanted: Mapping[str, int], path: Path, entry_type: str
) -> None:
    """Post the difference in each currency."""
    for currency in {**customer.balances, **wanted}:
        if amount := wanted.get(currency, 0) - customer.balances.get(currency, 0):
            is_stand_in = work.is_import and bool(customer.stripe_id)
            details = {"type": entry_type, "is_stand_in": is_stand_in}
            await post(work, customer, path, amount=amount, currency=currency, **details)
    customer.balance = customer.balances.get(customer.currency or "", 0)


async def replace_stand_ins(
    work: Work, customer: Customer, stated: Mapping[str, int], *, all_arrived: bool
) -> None:
    """Remove the entries that stood in for Stripe's own, now that those have come.

    `stated` are the balances from before they came.
    """
    stand_ins = await work.find(_STAND_INS, customer.id)
    for currency in {each.currency for each in stand_ins}:
        those = [each for each in stand_ins if each.currency == currency]
        arrived = customer.balances.get(currency, 0) - stated.get(currency, 0)
        if not all_arrived and arrived != sum(each.amount for each in those):
            those = [each for each in those if each.amount == arrived][:1]
        for entry in those:
            work.remove(entry, silent=True)
            customer.balances = with_amount(customer.balances, currency, -entry.amount)


async def apply_balance(
    work: Work, before: Customer, customer: Customer, changes: Changes, path: Path, entry_type: str
) -> None:
    """Act on `balance` and `currency`, and on `balances`, by which a file states every currency."""
    if work.problems.within((*path, "currency")) or work.problems.within((*path, "balance")):
        return
    stated, is_set = customer.balance, "balance" in changes
    wanted = dict(changes.get("balances", customer.balances))
    old_currency = before.currency if before.balance and "balances" not in changes else None
    if old_currency and customer.currency != old_currency:
        wanted[old_currency] = 0
        if stated:
            message = "Set the balance to zero before you change the currency."
            waiver = CURRENCY_CHANGED_WITH_BALANCE if is_set else None
            work.problems.add(Code.INVALID_STATE, (*path, "currency"), message, waiver)
    if is_set and stated:
        customer.currency = customer.currency or work.backend.settings.default_currency
    if is_set and customer.currency:
        wanted[customer.currency] = stated
    await set_balances(work, customer, wanted, (*path, "balance"), entry_type)
