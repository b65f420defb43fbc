"""Reading customers."""

from collections.abc import Sequence
from typing import Annotated

import strawberry

from gateway.api.common import CustomerId
from gateway.api.connections import Connection, connection
from gateway.api.context import Context, Load
from gateway.api.customers.filters import CustomerFilter
from gateway.api.customers.types import Customer
from gateway.api.declare import argument, loader
from gateway.api.nodes import find, find_by_ids
from gateway.api.permissions import ANY_CALLER, READ_CUSTOMERS, READ_OWN_CUSTOMER
from gateway.customers.finding import ORDERS, UNDELETED, CustomerSort, matching, with_external_ids
from gateway.customers.tables import Customer as CustomerRow
from gateway.storage.conditions import Condition, Equal
from gateway.storage.paging import Order


async def _matching(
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
    database, livemode = context.backend.database, context.principal.livemode
    where = await matching(database, livemode=livemode, email=email, filter=filter, query=query)
    return where, ORDERS[sort or CustomerSort.CREATED_DESC]


@strawberry.type
class Query:
    customers: Connection[Customer] = connection(
        "The customers that match all of `email`, `filter` and `query`.", READ_CUSTOMERS, _matching
    )

    @loader(Customer | None, ANY_CALLER)
    async def viewer(self, load: Load) -> Sequence[object]:
        """The customer whose token made this request; null for any other credential."""
        id = load.context.principal.customer_id
        return await find_by_ids(load, CustomerRow, [id])

    @loader(Customer | None, READ_OWN_CUSTOMER)
    async def customer(
        self,
        load: Load,
        id: CustomerId,
        include_deleted: Annotated[bool, argument("Also find a deleted customer.")] = False,
    ) -> Sequence[object]:
        """The customer with this ID, or null."""
        where = Equal(id=id) if include_deleted else Equal(id=id) & UNDELETED
        return await find(load, CustomerRow, where) or [None]

    @loader(Customer | None, READ_CUSTOMERS)
    async def customer_by_external_id(
        self,
        load: Load,
        system: Annotated[str, argument("The key in `externalIds`, such as `shopify`.")],
        value: Annotated[str, argument("The customer's ID in that system, exactly.")],
    ) -> Sequence[object]:
        """The customer that another system knows by this ID, or null."""
        where = with_external_ids(system, [value], livemode=load.context.principal.livemode)
        return await find(load, CustomerRow, where & UNDELETED) or [None]
