"""Tax IDs."""

from typing import Annotated

import strawberry
from strawberry import ID

from gateway.access.scopes import TokenPermission
from gateway.api.common import CustomerId, Id, Owner, Timestamped, customer_field
from gateway.api.declare import Input, argument, describe_enum, field, input_type, object_type
from gateway.api.mutations import mutation, payload_type
from gateway.api.permissions import ANY_CALLER, READ_OWN_BILLING, WRITE_BILLING, or_tokens_with
from gateway.billing.tax_ids import service
from gateway.billing.tax_ids.kind import TAX_ID
from gateway.billing.tax_ids.tables import TaxId as TaxIdRow
from gateway.billing.tax_ids.tables import TaxIdStatus
from gateway.writes.work import Work

describe_enum(
    TaxIdStatus,
    "What a tax authority said of a tax ID.",
    PENDING="No result is recorded yet.",
    VERIFIED="It is valid.",
    UNVERIFIED="It is not valid.",
    UNAVAILABLE="It cannot be verified.",
)


@object_type("The result of verifying a tax ID.", ANY_CALLER)
class TaxIdVerification:
    status: TaxIdStatus = field("The result.")
    verified_name: str | None = field("The name that the authority has for it.")
    verified_address: str | None = field("The address that the authority has for it.")


@object_type("A VAT number or another tax identifier.", READ_OWN_BILLING, TaxIdRow)
class TaxId(Timestamped):
    type: str = field("Stripe's name for the kind, such as `eu_vat`.")
    value: str = field("The identifier, normalized.")
    country: str | None = field("The code of the country that issued it.")
    verification: TaxIdVerification = field("The latest result of verifying it.")
    customer: Owner | None = customer_field()


@input_type("A tax ID to record.")
class TaxIdInput(Input):
    type: str = field(f"The kind. {TAX_ID.rules['type'].hint}")
    value: str = field("The identifier, with any spacing.")


Payload = payload_type("TaxIdPayload", "tax_id", TaxId)


@strawberry.type
class Mutation:
    @mutation(Payload, or_tokens_with(TokenPermission.TAX_IDS))
    async def tax_id_create(
        self,
        work: Work,
        input: Annotated[TaxIdInput, argument("Its type and value.")],
        customer: Annotated[ID | None, argument("The customer to attach it to at once.")] = None,
    ) -> object:
        """Record a tax ID, after checking its form and check digits where they are known."""
        return await service.create(work, input, customer)

    @mutation(Payload, WRITE_BILLING)
    async def tax_id_attach(self, work: Work, id: Id, customer: CustomerId) -> object:
        """Give a customer a tax ID that has none."""
        return await service.attach(work, id, customer)

    @mutation(Payload, WRITE_BILLING)
    async def tax_id_verify(
        self,
        work: Work,
        id: Id,
        status: Annotated[TaxIdStatus, argument("The result.")],
        verified_name: Annotated[str | None, argument("The name that the authority gave.")] = None,
        verified_address: Annotated[str | None, argument("The address that it gave.")] = None,
    ) -> object:
        """Record a verification's result. `UNVERIFIED` emits `customer.tax_id_invalidated`."""
        result = {
            "status": status,
            "verified_name": verified_name,
            "verified_address": verified_address,
        }
        return await service.verify(work, id, result)

    @mutation(Payload, or_tokens_with(TokenPermission.TAX_IDS))
    async def tax_id_delete(self, work: Work, id: Id) -> object:
        """Delete a tax ID. Finalized invoices keep their copy."""
        return await service.delete(work, id)
