"""Mend a violation through the write path, where that can lose nothing that should stay."""

from functools import partial

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.billing.ledger.kind import ledger_sums
from gateway.billing.ledger.service import set_balances
from gateway.customers.accounts import schedule
from gateway.customers.erasure import erase_by_id
from gateway.customers.identity import record_by_id
from gateway.customers.orphans import take_over
from gateway.customers.tables import Customer
from gateway.integrity.violations import Invariant, Violation, shown_balances
from gateway.writes.problems import Refused
from gateway.writes.work import Work, transact


async def repair(backend: Backend, violation: Violation) -> str | None:
    """Says what it did, or gives None if a person must decide."""
    mend = _REPAIRS.get(violation.invariant)
    principal = administrator("check", livemode=violation.livemode)
    try:
        return (
            await transact(backend, principal, partial(mend, id=violation.customer_id))
            if mend
            else None
        )
    except Refused:
        return None


async def _correct_ledger(work: Work, id: str) -> str:
    """The balance is what people have seen and invoices have used, so it stays."""
    customer = await work.lock(Customer, id, ())
    shown, customer.balances = shown_balances(customer), await ledger_sums(work, id)
    await set_balances(work, customer, shown, (), "adjustment")
    work.save(customer)
    return "the balance stays, and an adjustment makes the ledger agree"


async def _erase_again(work: Work, id: str) -> str:
    await erase_by_id(work, id)
    return "erased again"


async def _give_to_owner(work: Work, id: str) -> str | None:
    """Only if a customer has this ID as Stripe's. Otherwise its customer may still arrive."""
    customer = await record_by_id(work, id)
    if customer is None or not await take_over(work, customer, id):
        return None
    customer.currency = customer.currency or next(iter(customer.balances), None)
    await set_balances(work, customer, customer.balances, (), "adjustment")
    await schedule(work, customer)
    work.save(customer)
    return f"given to {customer.id}, whose ID in Stripe this is"


_REPAIRS = {
    Invariant.LEDGER: _correct_ledger,
    Invariant.ERASURE: _erase_again,
    Invariant.OWNER: _give_to_owner,
}
