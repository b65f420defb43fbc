"""Writing customers."""

from typing import Annotated

from strawberry import ID

from gateway.api.context import WRITE_CUSTOMERS
from gateway.api.customers.inputs import CustomerInput
from gateway.api.customers.queries import CustomerId
from gateway.api.customers.types import Customer
from gateway.api.declare import argument
from gateway.api.mutations import mutation, payload_type
from gateway.customers import deletion, editing
from gateway.rules.work import Work
from gateway.storage import tables

CustomerPayload = payload_type("CustomerPayload", "customer", Customer, "customer")

Changes = Annotated[CustomerInput, argument("The fields to write.")]
ExpectedVersion = Annotated[
    int | None, argument("Refuse with `VERSION_CONFLICT` unless the customer is at this version.")
]
OwnId = Annotated[
    ID | None,
    argument(
        "An ID of your own instead of a generated one: 1 to 40 of `A-Za-z0-9_-`, not starting with"
        " another type's prefix."
    ),
]


@mutation(CustomerPayload, WRITE_CUSTOMERS)
async def customer_create(work: Work, input: Changes, id: OwnId = None) -> tables.Customer:
    """Create a customer. Every field is optional."""
    return await editing.create(work, input, id=id)


@mutation(CustomerPayload, WRITE_CUSTOMERS)
async def customer_update(
    work: Work, id: CustomerId, input: Changes, expected_version: ExpectedVersion = None
) -> tables.Customer:
    """Change the fields given. An update that changes nothing leaves `version` as it is."""
    return await editing.update(work, id, input, expected_version=expected_version)


@mutation(CustomerPayload, WRITE_CUSTOMERS)
async def customer_delete(
    work: Work, id: CustomerId, expected_version: ExpectedVersion = None
) -> tables.Customer:
    """Hide a customer. It can be restored for 30 days."""
    return await deletion.delete(work, id, expected_version=expected_version)


@mutation(CustomerPayload, WRITE_CUSTOMERS)
async def customer_restore(work: Work, id: CustomerId) -> tables.Customer:
    """Bring back a deleted customer, until its `restorableUntil`."""
    return await deletion.restore(work, id)
