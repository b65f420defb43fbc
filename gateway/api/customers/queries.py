"""Reading customers."""

from collections.abc import Sequence
from typing import Annotated

from gateway.api.connections import connection
from gateway.api.context import ANY_CALLER, READ_CUSTOMERS, READ_OWN_CUSTOMER, Context, Load
from gateway.api.customers.filters import CustomerFilter
from gateway.api.customers.types import Customer, CustomerId
from gateway.api.declare import Query, argument, loader
from gateway.api.nodes import find, find_by_ids
from gateway.customers.finding import ORDERS, UNDELETED, CustomerSort, matching, with_external_id
from gateway.customers.tables import Customer as CustomerRow
from gateway.storage.conditions import Condition, Equal
from gateway.storage.paging import Order


@loader(Query, Customer | None, ANY_CALLER)
async def viewer(load: Load) -> Sequence[object]:
    """The customer whose token made this request; null for any other credential."""
    id = load.context.principal.customer_id
    return await find_by_ids(load, CustomerRow, [id])


@loader(Query, Customer | None, READ_OWN_CUSTOMER)
async def customer(
    load: Load,
    id: CustomerId,
    include_deleted: Annotated[bool, argument("Also find a deleted customer.")] = False,
) -> Sequence[object]:
    """The customer with this ID, or null."""
    where = Equal(id=id) if include_deleted else Equal(id=id) & UNDELETED
    return await find(load, CustomerRow, where) or [None]


@loader(Query, Customer | None, READ_CUSTOMERS)
async def customer_by_external_id(
    load: Load,
    system: Annotated[str, argument("The key in `externalIds`, such as `shopify`.")],
    value: Annotated[str, argument("The customer's ID in that system, exactly.")],
) -> Sequence[object]:
    """The customer that another system knows by this ID, or null."""
    where = with_external_id(system, value, livemode=load.context.principal.livemode)
    return await find(load, CustomerRow, where & UNDELETED) or [None]


@connection(Query, Customer, READ_CUSTOMERS)
async def customers(
    context: Context,
    email: Annotated[
        str | None, argument("Only customers with exactly this address, letter case included.")
    ] = None,
    filter: Annotated[
        CustomerFilter | None, argument("Only customers that pass these tests.")
    ] = None,
    query: Annotated[
        str | None,
        argument(
            "Words from a search box, or Stripe's search language, such as"
            ' `email~"example" AND metadata["plan"]:"pro"`.'
        ),
    ] = None,
    sort: Annotated[CustomerSort | None, argument("The order.")] = CustomerSort.CREATED_DESC,
) -> tuple[Condition, Order]:
    """The customers that match all of `email`, `filter` and `query`."""
    database, livemode = context.backend.database, context.principal.livemode
    where = await matching(database, livemode=livemode, email=email, filter=filter, query=query)
    return where, ORDERS[sort or CustomerSort.CREATED_DESC]
