"""Find the customer that an ID, an external ID or an email from outside stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from gateway.customers.spellings import canonical_email
from gateway.customers.tables import STRIPE, Customer, ExternalId
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Equal
from gateway.storage.database import Conflict
from gateway.writes.problems import Code, MapKey, Path, Waiver
from gateway.writes.work import Work, by_id

TWIN_IN_STRIPE = Waiver("two customers stand for the same one in Stripe; both are kept")
# Locking the email makes a second writer wait, and then find what the first created.
_BY_EMAIL = Lookup(Customer, "email_canonical", lock_name="email", expected=lambda _: ())


@dataclass(slots=True)
class CustomerKey:
    """The first of these that is given decides alone."""

    id: str | None = None
    external_ids: Mapping[str, str] = field(default_factory=dict)
    email: str | None = None

    @property
    def is_email_only(self) -> bool:
        return self.id is None and not self.external_ids


@lru_cache(maxsize=256)
def external_ids_in(system: str) -> Lookup[ExternalId]:
    return Lookup(
        ExternalId,
        "value",
        Equal(system=system),
        lock=False,
        expected=lambda row: [(row.get("external_ids") or {}).get(system)],
    )


async def record_by_id(work: Work, id: str) -> Customer | None:
    """By its own ID, or else by Stripe's ID for it."""
    customer = await work.get(Customer, id)
    if customer is None and id.startswith(Customer.prefixes):
        return await _by_external_id(work, STRIPE, id)
    return customer


async def survivor_of(work: Work, customer: Customer) -> Customer:
    """The customer itself, unless it is merged."""
    seen = {customer.id}  # only a forged export could hold a circle
    while (into := await work.get(Customer, customer.merged_into_id)) and into.id not in seen:
        seen.add((customer := into).id)
    return customer


async def customer_by_id(work: Work, id: str) -> Customer | None:
    """Every write finds its customer here."""
    customer = await record_by_id(work, id)
    return await survivor_of(work, customer) if customer and customer.merged_into_id else customer


async def lock_customer(work: Work, id: str, path: Path) -> Customer:
    return await customer_by_id(work, id) or await work.lock(Customer, id, path)


async def lock_record(work: Work, id: str, path: Path) -> Customer:
    return await record_by_id(work, id) or await work.lock(Customer, id, path)


async def lock_unmerged(work: Work, id: str, path: Path) -> Customer:
    """For a write that would do harm to a survivor that its caller did not mean."""
    customer = await lock_record(work, id, path)
    survivor = await survivor_of(work, customer)
    # One whose survivor an import did not bring counts as deleted, or nothing could erase it.
    if survivor is not customer and not (survivor.merged_into_id or customer.erased_at):
        message = f"This customer is merged into {survivor.id}. Use that ID, or unmerge it first."
        work.problems.refuse(Code.INVALID_STATE, path, message)
    return customer


async def _by_external_id(work: Work, system: str, value: str) -> Customer | None:
    for listed in await work.find(external_ids_in(system), value):
        customer = await work.get(Customer, listed.customer_id)
        if customer and customer.external_ids.get(system) != value and not work.is_dry_run:
            raise Conflict  # it gave the ID up while this work waited for its row
        return customer
    return None


def _is_stripe_id(system: str, value: str) -> bool:
    return system == STRIPE and value.startswith(Customer.prefixes)


async def check_stripe_id(
    work: Work, before: Customer | None, customer: Customer, path: Path
) -> None:
    """One customer's own ID must not be another's ID in Stripe, whose events would reach one."""
    alias, at = customer.external_ids.get(STRIPE, ""), (*path, "external_ids", MapKey(STRIPE))
    is_new = alias not in (customer.id, before and before.external_ids.get(STRIPE))
    is_checked = is_new and _is_stripe_id(STRIPE, alias) and not work.problems.within(at)
    if is_checked and await work.get(Customer, alias):
        message = f"This customer is here already, with the ID {alias}. Update that one."
        work.problems.add(Code.TAKEN, at, message, TWIN_IN_STRIPE)
    is_chosen = before is None and customer.id not in work.generated_ids
    if is_chosen and _is_stripe_id(STRIPE, customer.id):
        for other in await work.find(external_ids_in(STRIPE), customer.id):
            message = f"{other.customer_id} has this ID in externalIds.stripe. Update that one."
            work.problems.add(Code.TAKEN, ("id",), message, TWIN_IN_STRIPE)


async def customers_by_key(work: Work, key: CustomerKey) -> list[Customer]:
    """Locked, and deleted and merged ones included. Only an email can match several."""
    if key.id is not None:
        found = await record_by_id(work, key.id)
        return [found] if found else []
    for system, value in key.external_ids.items():
        found = await _by_external_id(work, system, value)
        if found is None and _is_stripe_id(system, value):
            found = await work.get(Customer, value)
        if found:
            return [found]
    return (
        await work.find(_BY_EMAIL, canonical_email(key.email))
        if key.is_email_only and key.email
        else []
    )


async def lock_all(work: Work, keys: Sequence[CustomerKey]) -> list[Customer]:
    """Lock the customers of a whole batch in a few statements, before its rows look for them."""
    load = work.buffer.load
    ids = [key.id for key in keys if key.id is not None]
    found = await load(
        _BY_EMAIL, (canonical_email(key.email) for key in keys if key.is_email_only and key.email)
    )
    aliases = (key.external_ids.get(STRIPE, "") for key in keys)
    found += await load(
        by_id(Customer), [*ids, *(id for id in aliases if _is_stripe_id(STRIPE, id))]
    )
    own = {customer.id for customer in found}
    values = {STRIPE: [id for id in ids if id not in own and id.startswith(Customer.prefixes)]}
    for key in keys:
        for system, value in key.external_ids.items() if key.id is None else ():
            values.setdefault(system, []).append(value)
    listed = [
        row for system in values for row in await load(external_ids_in(system), values[system])
    ]
    found += await load(by_id(Customer), (row.customer_id for row in listed))
    await work.read_clocks(found)
    work.expect(
        {
            "customer_id": each.id,
            "default_source_id": each.default_source_id,
            "invoice_settings": each.invoice_settings,
        }
        for each in found
    )
    return found
