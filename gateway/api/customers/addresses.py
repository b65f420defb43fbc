"""Saved addresses."""

from typing import Annotated

import strawberry

from gateway.access.scopes import TokenPermission
from gateway.api.common import CustomerId, Id, Owner, Timestamped, customer_field
from gateway.api.declare import Input, argument, field, input_type, object_type
from gateway.api.mutations import mutation, payload_type
from gateway.api.permissions import READ_OWN_CUSTOMER, or_tokens_with
from gateway.api.values import Address, AddressInput
from gateway.customers.addresses import kind, service, tables
from gateway.writes.work import Work


@object_type("An entry in a customer's address book.", READ_OWN_CUSTOMER, tables.SavedAddress)
class SavedAddress(Timestamped):
    label: str | None = field("What the customer calls it, such as `Home`.")
    name: str | None = field("The recipient's name.")
    phone: str | None = field("The recipient's phone number.")
    address: Address = field("The address.")
    customer: Owner | None = customer_field()


@input_type(
    "The fields to write, under the same rule as a customer's. A new one needs `address`.",
    (SavedAddress, kind.SAVED_ADDRESS),
)
class SavedAddressInput(Input):
    address: AddressInput | None = field("Changes to the address.")


Payload = payload_type("SavedAddressPayload", "saved_address", SavedAddress)
Changes = Annotated[SavedAddressInput, argument("The fields to write.")]
_WRITE = or_tokens_with(TokenPermission.ADDRESSES)


@strawberry.type
class Mutation:
    @mutation(Payload, _WRITE)
    async def address_create(self, work: Work, customer: CustomerId, input: Changes) -> object:
        """Save an address for a customer, who may have 100."""
        return await service.create(work, customer, input)

    @mutation(Payload, _WRITE)
    async def address_update(self, work: Work, id: Id, input: Changes) -> object:
        """Change a saved address. The customer's billing and shipping addresses stay."""
        return await service.update(work, id, input)

    @mutation(Payload, _WRITE)
    async def address_delete(self, work: Work, id: Id) -> object:
        """Delete a saved address."""
        return await service.delete(work, id)
