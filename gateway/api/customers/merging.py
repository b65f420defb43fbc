"""Finding a duplicate before it is created, and merging one that exists."""

from collections.abc import Sequence
from typing import Annotated

import strawberry
from strawberry import ID

from gateway.api.context import Load
from gateway.api.customers.inputs import CustomerInput
from gateway.api.customers.matches import FEW, First, duplicates_of, matches_loader
from gateway.api.customers.mutations import CustomerPayload
from gateway.api.declare import Input, argument, field, input_type, loader, object_type
from gateway.api.mutations import UserError, mutation
from gateway.api.permissions import READ_BILLING, READ_CUSTOMERS, WRITE_BILLING, WRITE_CUSTOMERS
from gateway.api.values import AddressInput
from gateway.customers.merging.merge import Merge
from gateway.customers.merging.unmerge import unmerge
from gateway.customers.tables import Customer as CustomerRow
from gateway.errors import LimitExceeded
from gateway.storage.conditions import refuse_nul
from gateway.writes.dry_run import dry_run
from gateway.writes.formats import LONG_TEXT
from gateway.writes.work import Work

OldId = Annotated[ID, argument("The customer that goes.")]
Into = Annotated[ID, argument("The customer that stays: the survivor.")]
_READ_BOTH, _WRITE_BOTH = (READ_CUSTOMERS, READ_BILLING), (WRITE_CUSTOMERS, WRITE_BILLING)
_TYPE_NAMES = {"Subscription": "BillingSubscription"}


@input_type("What a form has so far. All is optional, and nothing need be well formed.")
class CustomerMatchInput(Input):
    name: str | None = field("The name.")
    email: str | None = field("The email address.")
    phone: str | None = field("The phone number.")
    address: AddressInput | None = field("The address.")


@object_type("A value that a merge would drop.", READ_CUSTOMERS)
class MergeConflict:
    kept: str | None = field("The survivor's value, as text.")
    dropped: str | None = field("The other value, as text.")
    field: str = field("The field, such as `email` or `metadata.plan`.")


@object_type("Records that a merge would give to the survivor.", READ_CUSTOMERS)
class MergeMove:
    type: str = field("The name of their type, such as `Invoice`.")
    count: int = field("How many there are.")


@object_type("What a merge would do.", READ_CUSTOMERS)
class CustomerMergePreview:
    conflicts: list[MergeConflict] = field("Where the two differ, and the survivor's value stays.")
    moves: list[MergeMove] = field("What would move.")
    blockers: list[UserError] = field("Why the merge would be refused; empty if it can be made.")


@strawberry.type
class Query:
    @matches_loader
    async def customer_matches(
        self,
        load: Load,
        input: Annotated[CustomerMatchInput, argument("The details of a new customer.")],
        first: First = FEW,
    ) -> Sequence[object]:
        """The customers that may already be this one, the likeliest first."""
        texts = [*input.values(), *(input.get("address") or {}).values()]
        for text in (each for each in texts if isinstance(each, str)):
            refuse_nul(text)
            if len(text) > LONG_TEXT:
                raise LimitExceeded("A text in `input` has too many characters", None, LONG_TEXT)
        unsaved = CustomerRow(id="", **input)
        unsaved.derive()
        return [await duplicates_of(load, unsaved, first)]

    @loader(CustomerMergePreview, _READ_BOTH, cost=200)
    async def customer_merge_preview(self, load: Load, id: OldId, into: Into) -> Sequence[object]:
        """What `customerMerge` would keep, drop and move, and what would block it."""
        merge = Merge(dry_run(load.context.backend, load.context.principal))
        await merge.preview(id, into)
        moves = [
            {"type": _TYPE_NAMES.get(table.__name__, table.__name__), "count": count}
            for table, count in merge.moves.items()
        ]
        return [{"conflicts": merge.conflicts, "moves": moves, "blockers": merge.blockers}]


@strawberry.type
class Mutation:
    @mutation(CustomerPayload, _WRITE_BOTH)
    async def customer_merge(
        self,
        work: Work,
        id: OldId,
        into: Into,
        input: Annotated[CustomerInput | None, argument("An update of the survivor.")] = None,
        expected_version: Annotated[
            int | None, argument("Refuse with `VERSION_CONFLICT` unless the survivor is at this.")
        ] = None,
    ) -> CustomerRow:
        """Fold a customer into another, and return the survivor.

        The survivor keeps its values, gains those that it lacks, and gets what the other owns. The
        old ID then leads to it.
        """
        return await Merge(work).run(id, into, input or {}, expected_version)

    @mutation(CustomerPayload, _WRITE_BOTH)
    async def customer_unmerge(
        self, work: Work, id: Annotated[ID, argument("The customer that went.")]
    ) -> CustomerRow:
        """Undo a merge within 30 days, and return the customer that is back."""
        return await unmerge(work, id)
