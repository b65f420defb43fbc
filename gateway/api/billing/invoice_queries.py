"""Finding invoices, and adding them up."""

from collections.abc import Sequence
from typing import Annotated

import strawberry
from strawberry import ID

from gateway.api.billing.invoices import Invoice
from gateway.api.billing.lists import InvoiceStatuses, with_status
from gateway.api.bounds import DateTimeFilter, IntFilter
from gateway.api.connections import Connection, connection
from gateway.api.context import Context, Load
from gateway.api.declare import (
    Input,
    argument,
    describe_enum,
    field,
    input_type,
    loader,
    object_type,
)
from gateway.api.nodes import by_id_field, find_one
from gateway.api.permissions import READ_BILLING
from gateway.api.values import Money, money_by_currency
from gateway.billing.invoices import finding, tables
from gateway.billing.invoices.finding import InvoiceGrouping, InvoiceSort
from gateway.execution.sources import Derived
from gateway.storage.conditions import Condition, Equal
from gateway.storage.grouping import read_groups
from gateway.storage.paging import Order

describe_enum(
    InvoiceSort,
    "An order for invoices. Ties follow the order of insertion, in the same direction.",
    CREATED_DESC="Newest first.",
    CREATED_ASC="Oldest first.",
    DUE_DATE_ASC="The earliest due date first; those with none come last.",
    TOTAL_DESC="The greatest total first, by minor units whatever the currency.",
)
describe_enum(
    InvoiceGrouping,
    "What invoices are grouped by.",
    STATUS="The status, such as `OPEN`.",
    CURRENCY="The currency.",
    CREATED_MONTH="The month of creation in UTC, such as `2026-01`.",
)


@input_type("Tests on an invoice, all of which must hold. A null operand is an error.")
class InvoiceFilter(Input):
    customer: ID | None = field("It is this customer's.")
    status: list[tables.InvoiceStatus] | None = field("It has one of these statuses.")
    currency: str | None = field("It is in this currency.")
    total: IntFilter | None = field("Bounds on the total, in minor units.")
    overdue: bool | None = field("Whether it is open, has an amount due, and is past its due date.")
    created: DateTimeFilter | None = field("Bounds on the time of creation.")
    due_date: DateTimeFilter | None = field("Bounds on the due date.")


@object_type("The invoices that share a value.", READ_BILLING)
class InvoiceGroup:
    key: str | None = field("The value.")
    count: int = field("How many invoices have it.")
    totals: list[Money] = field(
        "The sum of their `total`, for each currency.", Derived(money_by_currency, "sums")
    )


Filter = Annotated[InvoiceFilter | None, argument("Only invoices that pass these tests.")]


async def _matching(
    context: Context,
    status: InvoiceStatuses = None,
    filter: Filter = None,
    sort: Annotated[InvoiceSort | None, argument("The order; newest first by default.")] = None,
) -> tuple[Condition, Order]:
    database, now = context.backend.database, context.backend.clock()
    where = with_status(status) & finding.matching(filter, now)
    tests = {**({"status": status} if status else {}), **(filter or {})}
    few = await finding.narrowed_by(database, tests, now, livemode=context.principal.livemode)
    return few & where, finding.ORDERS[sort or InvoiceSort.CREATED_DESC]


@strawberry.type
class Query:
    invoices: Connection[Invoice] = connection(
        "The invoices that match both `status` and `filter`.",
        READ_BILLING,
        _matching,
        has_offset=True,
    )
    invoice: Invoice | None = by_id_field("The invoice with this ID, or null.", READ_BILLING)

    @loader(Invoice | None, READ_BILLING)
    async def invoice_by_number(
        self, load: Load, number: Annotated[str, argument("Such as `ACME-0001`, exactly.")]
    ) -> Sequence[object]:
        """The invoice with this number, or null. It is an error if Stripe has used it again."""
        its = Equal(number=number)
        return await find_one(load, tables.Invoice, its, "invoices have this number")

    @loader(list[InvoiceGroup], READ_BILLING, cost=1000)
    async def invoice_groups(
        self,
        load: Load,
        by: Annotated[InvoiceGrouping, argument("What to group by.")],
        filter: Filter = None,
    ) -> Sequence[object]:
        """Counts and sums of the invoices that match, in order of their keys."""
        backend, model = load.context.backend, tables.Invoice
        where = load.context.principal.sees(model) & finding.matching(filter, backend.clock())
        return [await read_groups(backend.database, model, where, finding.GROUP_KEYS[by], "total")]
