"""What a merge must conserve, and what its undo must bring back."""

import json
from collections import Counter

from gateway.billing.ledger.tables import BalanceTransaction
from gateway.customers.tables import Customer, ExternalId
from gateway.storage.statements import Select
from gateway.writes.kinds import exported_kinds

_BOOKKEEPING = ("version", "updated", "merge_history")


def _rows(gateway, table):
    return gateway.run(gateway.backend.database.select, Select(table))


def money(gateway):
    """The sum of all customers' balances in each currency."""
    total = Counter()
    for customer in _rows(gateway, Customer):
        total.update(customer.balances)
    return {currency: amount for currency, amount in total.items() if amount}


def holdings(gateway):
    """Every stored record, without versions, times of change and the ledger's transfers."""
    return {
        f"{table.__name__} {vars(row).get('id') or json.dumps([row.system, row.value])}": {
            name: value for name, value in vars(row).items() if name not in _BOOKKEEPING
        }
        for table in (ExternalId, *(kind.table for kind in exported_kinds()))
        for row in _rows(gateway, table)
        if not (table is BalanceTransaction and row.type in ("merge", "unmerge"))
    }


def two_customers(shop):
    """The IDs of one that owns something of every kind, and of one to merge it into."""
    api = shop.api
    old = api.create(
        name="A. Lovelace",
        email="ada@old.example",
        phone="+442079460000",
        address={"line1": "1 Old Street", "city": "London", "country": "GB"},
        tags=["VIP", "early"],
        metadata={"plan": "free", "source": "fair"},
        externalIds={"crm": "1", "shop": "7"},
        source=shop.card(),
    )
    survivor = api.create(
        name="Ada Lovelace",
        email="ada@example.com",
        address={"city": "Bath", "country": "GB"},
        tags=["vip"],
        metadata={"plan": "pro"},
        externalIds={"crm": "2"},
    )
    shop.due(shop.draft(old))
    shop.subscribe(old)
    api.update(old, coupon=(coupon := shop.coupon(percentOff=10, duration="FOREVER")))
    api.write("promotionCodeCreate", coupon=coupon, input={"customer": old})
    api.write("addressCreate", customer=old, input={"address": {"city": "Leeds"}})
    api.write("taxIdCreate", customer=old, input={"type": "eu_vat", "value": "DE136695976"})
    for id, amount, currency in ((old, -500, "usd"), (old, 70, "eur"), (survivor, 200, "usd")):
        api.write("balanceAdjust", customer=id, amount=amount, currency=currency)
    return old, survivor
