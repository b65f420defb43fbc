"""The invariants that every write keeps, and a search for what breaks them."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator
from dataclasses import dataclass
from enum import StrEnum, auto

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.billing.invoices.pricing import is_too_large
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.billing.subscriptions.periods import RUNNING
from gateway.billing.subscriptions.tables import Subscription
from gateway.customers.erased_keys import erased_digest
from gateway.customers.erasure import erase
from gateway.customers.orphans import owner_columns
from gateway.customers.tables import STRIPE, Customer, ErasedKey
from gateway.storage.conditions import Dangling, Equal, In, Present, Reference
from gateway.storage.database import Reader
from gateway.storage.paging import pages
from gateway.text import counted
from gateway.writes.dry_run import dry_run


class Invariant(StrEnum):
    LEDGER = auto()  # each currency's ledger adds up to the customer's balance in it
    ERASURE = auto()  # nothing personal is left of an erased customer
    OWNER = auto()  # a record's customer exists
    AMOUNTS = auto()  # a running subscription can be invoiced


@dataclass(frozen=True, slots=True)
class Violation:
    invariant: Invariant
    livemode: bool
    customer_id: str
    message: str  # holds IDs and amounts, and no personal data
    advice: str = ""  # for a person, should no repair apply


async def find_violations(backend: Backend) -> AsyncIterator[Violation]:
    """In both modes, from one snapshot, so that a running server's writes do not mislead it."""
    async with backend.database.snapshot() as reader:
        for livemode in (False, True):
            for search in (_ledgers, _tombstones, _orphans, _amounts):
                async for violation in search(backend, reader, livemode):
                    yield violation


async def _ledgers(_: Backend, reader: Reader, livemode: bool) -> AsyncIterator[Violation]:
    mode, columns = Equal(livemode=livemode), ("seq", "id", "balance", "balances", "currency")
    async for customers in pages(reader, Customer, mode, columns):
        theirs = mode & In("customer_id", [each.id for each in customers])
        sums = await reader.sums(BalanceTransaction, theirs, "amount", ("customer_id", "currency"))
        ledgers: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for (customer_id, currency), total in sums.items():
            ledgers[customer_id][currency] = total
        for customer in customers:
            ledger, shown = ledgers[customer.id], shown_balances(customer)
            for currency in sorted({*ledger, *shown, *customer.balances}):
                total = ledger.get(currency, 0)
                for balance in {shown.get(currency, 0), customer.balances.get(currency, 0)} - {
                    total
                }:
                    message = (
                        f"the {currency} ledger adds up to {total}, but the balance is {balance}"
                    )
                    yield Violation(Invariant.LEDGER, livemode, customer.id, message)


def shown_balances(customer: Customer) -> dict[str, int]:
    """As the API shows them: `balance` stands for the customer's own currency."""
    return customer.balances | ({customer.currency: customer.balance} if customer.currency else {})


async def _tombstones(backend: Backend, reader: Reader, livemode: bool) -> AsyncIterator[Violation]:
    """By trying the erasure again, so that this knows of every kind of record that erasure does."""
    erased = Equal(livemode=livemode) & Present("deleted_at") & Present("erased_at")
    async for tombstones in pages(reader, Customer, erased, ("seq", "id")):
        for tombstone in tombstones:
            work = dry_run(backend, administrator("check", livemode=livemode), reader)
            if await erase(work, await work.lock(Customer, tombstone.id, ())):
                tables = ", ".join(sorted(work.changed_tables() - {"erased_keys", "installation"}))
                message = f"it is erased, but personal data is left in: {tables}"
                yield Violation(Invariant.ERASURE, livemode, tombstone.id, message)


async def _orphans(backend: Backend, reader: Reader, livemode: bool) -> AsyncIterator[Violation]:
    waiting: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for table, column in owner_columns():
        dangling = Equal(livemode=livemode) & Dangling(Reference(table, column, Customer))
        for id, count in (await reader.count_by(table, dangling, column)).items():
            waiting[id][table.noun] += count
    for id, counts in sorted(waiting.items()):
        listed = ", ".join(counted(count, noun) for noun, count in counts.items())
        digest = erased_digest(backend, "external", STRIPE, id, livemode=livemode)
        if await reader.exists(ErasedKey, Equal(digest=digest)):
            message = f"this was an erased customer's ID in Stripe, but it owns {listed}"
            yield Violation(Invariant.ERASURE, livemode, id, message)
        else:
            message = f"there is no such customer, but it owns {listed}"
            yield Violation(Invariant.OWNER, livemode, id, message, "Import, create or erase it.")


async def _amounts(_: Backend, reader: Reader, livemode: bool) -> AsyncIterator[Violation]:
    running, columns = (
        Equal(livemode=livemode) & RUNNING.where,
        ("seq", "id", "customer_id", "items"),
    )
    async for subscriptions in pages(reader, Subscription, running, columns):
        for each in subscriptions:
            if is_too_large(each.items):
                message = f"the items of {each.id} add up to too much to invoice"
                advice = "Change or cancel it."
                yield Violation(Invariant.AMOUNTS, livemode, each.customer_id, message, advice)
