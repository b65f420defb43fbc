"""Tax IDs. One is never edited: delete it and create another."""

from gateway.billing.tax_ids.tables import TaxId, TaxIdStatus
from gateway.billing.tax_ids.types import TYPES, country_of, normalize
from gateway.customers.accounts import account, owned
from gateway.customers.tables import Customer
from gateway.storage.conditions import Equal
from gateway.writes.fields import Changes, Fields, Text, Value
from gateway.writes.formats import LONG_TEXT, one_of
from gateway.writes.problems import INPUT, Code, Path
from gateway.writes.work import Work

PER_CUSTOMER = 5
TAX_ID = Fields({"type": one_of(TYPES, required=True), "value": Text(100, required=True)})
VERIFICATION = Fields(
    {
        "status": Value(TaxIdStatus),
        "verified_name": Text(LONG_TEXT),
        "verified_address": Text(LONG_TEXT),
    }
)


def _checked(work: Work, given: Changes, path: Path) -> TaxId:
    tax_id = work.new(TaxId)
    TAX_ID.apply(tax_id, given, path, work.problems)
    if not work.problems.within(path):
        try:
            tax_id.value = normalize(tax_id.type, tax_id.value.strip())
            tax_id.country = country_of(tax_id.type, tax_id.value)
        except ValueError as fault:
            work.problems.add(Code.INVALID, (*path, "value"), str(fault))
    return tax_id


def _give(work: Work, customer: Customer, tax_id: TaxId, held: list[TaxId], path: Path) -> None:
    if any((each.type, each.value) == (tax_id.type, tax_id.value) for each in held):
        work.problems.add(Code.TAKEN, path, "The customer has this tax ID already.")
    elif len(held) >= PER_CUSTOMER:
        message = f"A customer has at most {PER_CUSTOMER} tax IDs. Delete one first."
        work.problems.add(Code.TOO_MANY, path, message)
    tax_id.customer_id = customer.id
    held.append(tax_id)


async def create_for(work: Work, customer: Customer, given: dict[Path, Changes]) -> list[TaxId]:
    held = await work.lock_all(TaxId, Equal(customer_id=customer.id))
    for path, each in given.items():
        _give(work, customer, _checked(work, each, path), held, path)
        work.insert(held[-1], "customer.tax_id.created")
    return held[-len(given) :]


async def create(work: Work, given: Changes, customer_id: str | None) -> TaxId:
    if customer_id is None:
        tax_id = _checked(work, given, INPUT)
        work.insert(tax_id, "customer.tax_id.created")
        return tax_id
    async with account(work, customer_id, ("customer",)) as customer:
        return (await create_for(work, customer, {INPUT: given}))[0]


async def attach(work: Work, id: str, customer_id: str) -> TaxId:
    async with account(work, customer_id, ("customer",)) as customer:
        tax_id = await work.lock(TaxId, id, ("id",))
        if tax_id.customer_id is None:
            held = await work.lock_all(TaxId, Equal(customer_id=customer.id))
            _give(work, customer, tax_id, held, ("id",))
            await work.adopt_history(tax_id)
            await work.save(tax_id, "customer.tax_id.updated")
        elif tax_id.customer_id != customer.id:
            work.problems.add(Code.INVALID_STATE, ("id",), "This tax ID is another customer's.")
    return tax_id


async def verify(work: Work, id: str, result: Changes) -> TaxId:
    async with owned(work, TaxId, id) as (_, tax_id):
        was = tax_id.verification["status"]
        tax_id.verification = VERIFICATION.check(result, (), work.problems)
        await work.save(tax_id, "customer.tax_id.updated")
        if result["status"] == TaxIdStatus.UNVERIFIED != was:
            work.emit("customer.tax_id_invalidated", tax_id)
    return tax_id


async def delete(work: Work, id: str) -> TaxId:
    async with owned(work, TaxId, id) as (_, tax_id):
        await work.remove(tax_id, "customer.tax_id.deleted")
    return tax_id
