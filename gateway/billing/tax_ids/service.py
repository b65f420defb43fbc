"""Record, attach, verify and delete tax IDs. One is never edited."""

from gateway.billing.tax_ids.kind import TAX_ID, VERIFICATION
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.accounts import account, owned
from gateway.customers.tables import Customer
from gateway.stripe_link.ownership import refuse_if_stripes
from gateway.writes.fields import Changes
from gateway.writes.kinds import kind_of
from gateway.writes.problems import INPUT, Code, Path
from gateway.writes.work import Work


async def create_for(work: Work, customer: Customer | None, given: Changes, path: Path) -> TaxId:
    tax_id = work.new(TaxId, customer_id=customer and customer.id)
    TAX_ID.apply(tax_id, given, path, work.problems)
    await work.write(tax_id, path)
    return tax_id


async def create(work: Work, given: Changes, customer_id: str | None) -> TaxId:
    if customer_id is None and work.principal.customer_id:
        work.problems.refuse(Code.REQUIRED, ("customer",), "Give your own customer's ID.")
    if customer_id is None:
        return await create_for(work, None, given, INPUT)
    async with account(work, customer_id, ("customer",)) as customer:
        return await create_for(work, customer, given, INPUT)


async def attach(work: Work, id: str, customer_id: str) -> TaxId:
    async with account(work, customer_id, ("customer",)) as customer:
        tax_id = await work.lock(TaxId, id, ("id",))
        if tax_id.customer_id not in (None, customer.id):
            work.problems.refuse(Code.INVALID_STATE, ("id",), "This tax ID is another customer's.")
        tax_id.customer_id = customer.id
        await work.write(tax_id, ("id",))
    return tax_id


async def verify(work: Work, id: str, result: Changes) -> TaxId:
    async with owned(work, TaxId, id) as (_, tax_id):
        refuse_if_stripes(work, tax_id, ("id",), "this tax ID's verification")
        tax_id.verification = VERIFICATION.check(result, (), work.problems)
        await work.write(tax_id, ())
    return tax_id


async def delete(work: Work, id: str) -> TaxId:
    async with owned(work, TaxId, id) as (_, tax_id):
        await kind_of(TaxId).delete(work, tax_id)
    return tax_id
