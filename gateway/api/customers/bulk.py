"""Writing many customers at once."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import strawberry
from strawberry import ID

from gateway.api.context import Load
from gateway.api.customers.inputs import CustomerInput, CustomerKey
from gateway.api.customers.mutations import Changes, CustomerPayload
from gateway.api.declare import Input, argument, field, input_type, loader, object_type
from gateway.api.mutations import IdempotencyKey, UserError
from gateway.api.permissions import ANY_CALLER, WRITE_CUSTOMERS
from gateway.customers import bulk
from gateway.execution.sources import Arguments
from gateway.writes.problems import Refused
from gateway.writes.work import transact

_ROW_COST = 20
Ids = Annotated[list[ID], argument(f"The IDs of up to {bulk.MOST_ROWS} customers.")]
Atomic = Annotated[bool, argument("Write all rows or none. If false, the good rows are written.")]


@input_type("The arguments of one `customerUpsert`.")
class CustomerUpsertRow(Input):
    by: CustomerKey = field("How to find the customer.")
    input: CustomerInput = field("The fields to write.")


@object_type("The outcome of writing many customers.", ANY_CALLER)
class CustomerBulkPayload:
    count: int = field("How many rows were written.")
    results: list[CustomerPayload] = field(  # type: ignore[valid-type]
        "One for each row, in order. `customer` is null for a row that was not written."
    )
    user_errors: list[UserError] = field("Why the whole write was refused; otherwise empty.")


def _row_count(arguments: Arguments) -> int:
    return len(arguments.get("rows") or arguments.get("ids") or ())


_bulk_mutation = loader(
    CustomerBulkPayload, WRITE_CUSTOMERS, size=_row_count, cost=100, item_cost=_ROW_COST
)


async def _write(
    load: Load, rows: list[bulk.Row], atomic: bool, key: str | None, *request: object
) -> Sequence[dict[str, Any]]:
    write = partial(bulk.write_rows, rows=rows, atomic=atomic, key=key, request=[atomic, *request])
    try:
        results = await transact(load.context.backend, load.context.principal, write)
    except Refused as refusal:
        results = refusal.results if isinstance(refusal, bulk.RowsRefused) else []
        return [{"count": 0, "results": results, "user_errors": refusal.problems}]
    count = sum(not each.user_errors for each in results)
    return [{"count": count, "results": results, "user_errors": []}]


@strawberry.type
class Mutation:
    @_bulk_mutation
    async def customer_bulk_upsert(
        self,
        load: Load,
        rows: Annotated[list[CustomerUpsertRow], argument(f"Up to {bulk.MOST_ROWS}.")],
        atomic: Atomic = True,
        idempotency_key: IdempotencyKey = None,
    ) -> Sequence[object]:
        """Do `customerUpsert` for each row, in order and in one transaction."""
        return await _write(load, bulk.upserts(rows), atomic, idempotency_key, "upsert", rows)

    @_bulk_mutation
    async def customer_bulk_update(
        self,
        load: Load,
        ids: Ids,
        input: Changes,
        atomic: Atomic = True,
        idempotency_key: IdempotencyKey = None,
    ) -> Sequence[object]:
        """Make the same change to each of these customers, in one transaction."""
        rows = bulk.updates(ids, input)
        return await _write(load, rows, atomic, idempotency_key, "update", ids, input)

    @_bulk_mutation
    async def customer_bulk_delete(
        self, load: Load, ids: Ids, atomic: Atomic = True, idempotency_key: IdempotencyKey = None
    ) -> Sequence[object]:
        """Do `customerDelete` for each of these customers, in one transaction."""
        return await _write(load, bulk.deletes(ids), atomic, idempotency_key, "delete", ids)
