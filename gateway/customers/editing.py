"""Create and update customers."""

from collections.abc import Sequence

from gateway.billing.discounts import service as discounts
from gateway.billing.invoices import service as invoices
from gateway.billing.ledger import service as ledger
from gateway.billing.payment_methods import service as payment_methods
from gateway.billing.tax_ids import service as tax_ids
from gateway.customers import accounts
from gateway.customers.emails import claim_email
from gateway.customers.fields import CUSTOMER, draw_invoice_prefix
from gateway.customers.tables import Customer, ExternalId
from gateway.customers.tax_location import locate
from gateway.storage.conditions import Equal
from gateway.test_clocks.tables import TestClock
from gateway.writes.fields import Changes
from gateway.writes.ids import claim_id
from gateway.writes.problems import INPUT, Code, MapKey, Path
from gateway.writes.work import Work

PREFIX_TAKEN = "Another customer has this prefix. Choose another."
EXTERNAL_ID_TAKEN = "Another customer has this ID in that system. Remove it there first."


def name_of(customer: Customer) -> str | None:
    """What a new customer is called."""
    return customer.name or customer.business_name or customer.individual_name


async def create(
    work: Work,
    changes: Changes,
    *,
    id: str | None = None,
    id_path: Path = ("id",),
    payment_method: str | None = None,
    with_tax_ids: Sequence[Changes] | None = None,
    test_clock: str | None = None,
) -> Customer:
    if test_clock is not None:
        work.now = (await work.lock(TestClock, test_clock, ("test_clock",))).frozen_time
    customer = work.new(Customer, test_clock_id=test_clock)
    await claim_id(work, customer, id, id_path)
    if payment_method is not None:
        await payment_methods.attach_to(work, customer, payment_method, ("payment_method",))
    if with_tax_ids:
        paths: dict[Path, Changes] = {("tax_ids", n): each for n, each in enumerate(with_tax_ids)}
        await tax_ids.create_for(work, customer, paths)
    await _apply(work, customer, changes)
    customer.name = name_of(customer)
    work.insert(customer, "customer.created")
    return customer


async def update(
    work: Work, id: str, changes: Changes, *, expected_version: int | None = None
) -> Customer:
    customer = await work.lock(Customer, id, ("id",))
    check_version(work, customer, expected_version)
    return await change(work, customer, changes, ("id",))


async def change(work: Work, customer: Customer, changes: Changes, found_by: Path) -> Customer:
    if customer.deleted_at:
        message = "This customer is deleted. Restore it before you change it."
        work.problems.refuse(Code.INVALID_STATE, found_by, message)
    await accounts.catch_up(work, customer)
    await _apply(work, customer, changes)
    await work.save(customer, "customer.updated")
    return customer


def check_version(work: Work, customer: Customer, expected: int | None) -> None:
    if expected is not None and expected != customer.version:
        message = f"The customer is now at version {customer.version}. Read it and try again."
        work.problems.add(Code.VERSION_CONFLICT, ("expected_version",), message)


async def _apply(work: Work, customer: Customer, changes: Changes) -> None:
    before = customer.copied()
    CUSTOMER.apply(customer, changes, INPUT, work.problems)
    ledger.settle(work, before, customer, INPUT, is_set="balance" in changes)
    await payment_methods.apply_defaults(work, customer, changes)
    await discounts.apply_discount(work, customer, changes, INPUT)
    await locate(work, customer, (changes.get("tax") or {}).get("validate_location"), INPUT)
    await claim_email(work, before, customer, (*INPUT, "email"))
    await _claim_invoice_prefix(work, before, customer)
    if changes.keys() & {"invoice_prefix", "next_invoice_sequence"}:
        await invoices.check_numbering(work, before, customer)
    await _claim_external_ids(work, before, customer)
    if (customer.balances, customer.discount_id) != (before.balances, before.discount_id):
        await accounts.refresh_status(work, customer)


async def _claim_invoice_prefix(work: Work, before: Customer, customer: Customer) -> None:
    path = (*INPUT, "invoice_prefix")
    if customer.invoice_prefix is None:
        # Should it collide, the unique index makes the work run again, and draw again.
        customer.invoice_prefix = draw_invoice_prefix()
    elif customer.invoice_prefix != before.invoice_prefix and not work.problems.within(path):
        same = Equal(livemode=work.livemode, invoice_prefix=customer.invoice_prefix)
        if await work.transaction.exists(Customer, same):
            work.problems.add(Code.TAKEN, path, PREFIX_TAKEN)


async def _claim_external_ids(work: Work, before: Customer, customer: Customer) -> None:
    for system, value in customer.external_ids.items():
        path = (*INPUT, "external_ids", MapKey(system))
        if value != before.external_ids.get(system) and not work.problems.within(path):
            same = Equal(livemode=work.livemode, system=system, value=value)
            if await work.transaction.exists(ExternalId, same):
                work.problems.add(Code.TAKEN, path, EXTERNAL_ID_TAKEN)
