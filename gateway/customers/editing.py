"""Create and update customers."""

from collections.abc import Sequence

from gateway.billing.discounts.service import apply_discount
from gateway.billing.invoices.numbers import skip_own_numbers
from gateway.billing.ledger.service import apply_balance
from gateway.billing.payment_methods import service as payment_methods
from gateway.billing.tax_ids import service as tax_ids
from gateway.customers import accounts
from gateway.customers.consent import settle_consent
from gateway.customers.fields import CUSTOMER
from gateway.customers.identity import lock_customer
from gateway.customers.orphans import take_over, take_over_from_stripe_id
from gateway.customers.tables import STRIPE, Customer
from gateway.customers.tags import edit_tags
from gateway.customers.tax_location import locate
from gateway.customers.tokens import refuse_beyond_token
from gateway.stripe_link import outbox
from gateway.stripe_link.ownership import is_written_through, refuse_if_stripes
from gateway.test_clocks.tables import TestClock
from gateway.writes.fields import Changes
from gateway.writes.ids import claim_id
from gateway.writes.kinds import changed
from gateway.writes.problems import INPUT, Code, MapKey, Path
from gateway.writes.work import Work

# By input: the column that it sets, and its name in a message.
_STRIPES_TO_SET = {
    "balance": ("balance", "balance"),
    "currency": ("currency", "currency"),
    "next_invoice_sequence": ("next_invoice_sequence", "invoice numbers"),
    "coupon": ("discount_id", "discount"),
    "promotion_code": ("discount_id", "discount"),
}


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
    if test_clock is not None and not await work.get(TestClock, test_clock, lock=False):
        work.problems.refuse(
            Code.NOT_FOUND, ("test_clock",), "There is no test clock with this ID."
        )
    customer = await begin(work, id, id_path, test_clock)
    if payment_method is not None:
        await payment_methods.attach_to(work, customer, payment_method, ("payment_method",))
    for position, given in enumerate(with_tax_ids or ()):
        await tax_ids.create_for(work, customer, given, ("tax_ids", position))
    await _apply_input(work, customer, changes)
    fill_in_name(customer)
    await work.write(customer, INPUT)
    return customer


async def begin(work: Work, id: str | None, id_path: Path, test_clock_id: str | None) -> Customer:
    """A blank customer, at the time of its clock."""
    customer = work.new(Customer, await claim_id(work, Customer, id, id_path))
    if test_clock_id:
        customer.test_clock_id = test_clock_id
        await work.read_clocks([customer])
        customer.created = customer.updated = work.time_of(customer)
    return customer


def fill_in_name(customer: Customer) -> None:
    customer.name = customer.name or customer.business_name or customer.individual_name


async def update(
    work: Work, id: str, changes: Changes, *, expected_version: int | None = None
) -> Customer:
    customer = await lock_customer(work, id, ("id",))
    check_version(work, customer, expected_version)
    return await change(work, customer, changes, ("id",))


async def change(work: Work, customer: Customer, changes: Changes, found_by: Path) -> Customer:
    accounts.refuse_deleted(work, customer, found_by)
    await accounts.catch_up(work, customer)
    before = customer.copied()
    await _apply_input(work, customer, changes)
    for name, (column, what) in _STRIPES_TO_SET.items():
        if name in changes and changed(before, customer, column):
            refuse_if_stripes(work, before, (*INPUT, name), f"this customer's {what}")
    await _check_link_is_kept(work, before, customer)
    await work.write(customer, INPUT)
    return customer


async def _check_link_is_kept(work: Work, before: Customer, customer: Customer) -> None:
    """Or Stripe's next event would make a twin. A link that has failed may be a wrong one."""
    alias = before.external_ids.get(STRIPE)
    is_cut = alias == before.stripe_id != before.id and alias != customer.external_ids.get(STRIPE)
    if not (is_cut and is_written_through(work, before)):
        return
    if not any(each.failed for each in await outbox.entries_of(work, customer.id)):
        message = "This links the customer to Stripe. Repeat it, or leave this key out."
        work.problems.add(Code.INVALID_STATE, (*INPUT, "external_ids", MapKey(STRIPE)), message)


def check_version(work: Work, customer: Customer, expected: int | None) -> None:
    if expected is not None and expected != customer.version:
        message = f"The customer is now at version {customer.version}. Read it and try again."
        work.problems.add(Code.VERSION_CONFLICT, ("expected_version",), message)


async def _apply_input(work: Work, customer: Customer, changes: Changes) -> None:
    before = customer.copied()
    CUSTOMER.apply(customer, changes, INPUT, work.problems)
    refuse_beyond_token(work, before, customer)
    edit_tags(customer, changes, work.problems)
    await settle_consent(work, before, customer, changes, INPUT)
    has_gained = await apply_billing(work, before, customer, changes, INPUT)
    if has_gained and "next_invoice_sequence" not in changes:
        await skip_own_numbers(work, customer)
    await payment_methods.apply_defaults(work, customer, changes)
    await apply_discount(work, customer, changes, INPUT)
    await locate(work, customer, (changes.get("tax") or {}).get("validate_location"), INPUT)
    if has_gained or changed(before, customer, "balances", "discount_id"):
        await accounts.refresh_status(work, customer)


async def apply_billing(
    work: Work,
    before: Customer,
    customer: Customer,
    changes: Changes,
    path: Path,
    *,
    entry_type: str = "adjustment",
    by_stripe_id: bool = True,
) -> bool:
    """Take over records that waited for the customer, and post its balance to the ledger.

    Returns whether there were any.
    """
    has_gained = work.saved(customer) is None and await take_over(work, customer, customer.id)
    is_linked = customer.external_ids.get(STRIPE) != before.external_ids.get(STRIPE)
    if by_stripe_id and is_linked and not work.problems.found:
        has_gained |= await take_over_from_stripe_id(work, customer)
    if has_gained and "balances" not in changes:
        customer.currency = customer.currency or next(iter(customer.balances), None)
    await apply_balance(work, before, customer, changes, path, entry_type)
    return has_gained
