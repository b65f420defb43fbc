"""Pass records and money from one customer to another."""

from collections.abc import Mapping, Set
from typing import Any

from gateway.billing.discounts.kind import held_by
from gateway.billing.ledger.service import post
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import In, Present
from gateway.storage.records import Object
from gateway.writes.kinds import Kind, exported_kinds
from gateway.writes.work import Work

ID = ("id",)
TRANSFERS = Lookup(BalanceTransaction, "customer_id", In("type", ("merge", "unmerge")), lock=False)
_FOR_INVOICES = Lookup(BalanceTransaction, "customer_id", Present("invoice_id"), lock=False)


def moving_kinds() -> list[Kind[Any]]:
    """All that a customer owns and an export holds, so a new kind moves unless it objects."""
    return [kind for kind in exported_kinds() if kind.owner_columns and kind.moves_in_merge]


async def move(work: Work, kind: Kind[Any], record: Object, source: str, target: str) -> None:
    values = vars(record)
    values.update({name: target for name in kind.owner_columns if values[name] == source})
    await work.write(record, ID)


async def transfer(
    work: Work, source: Customer, target: Customer, amounts: Mapping[str, int], entry_type: str
) -> None:
    for currency, amount in sorted(amounts.items()):
        for customer, sign in ((source, -1), (target, 1)):
            await post(work, customer, ID, amount=sign * amount, currency=currency, type=entry_type)
    for customer in (source, target):
        customer.balance = customer.balances.get(customer.currency or "", 0)


async def entries_for(work: Work, customer: Customer, ids: Set[str]) -> list[BalanceTransaction]:
    """Those in its ledger that one of these invoices made."""
    return [each for each in await work.find(_FOR_INVOICES, customer.id) if each.invoice_id in ids]


async def point_at_discount(work: Work, customer: Customer) -> None:
    held = await held_by(work, customer.id, None)
    customer.discount_id = held[-1].id if held else None
