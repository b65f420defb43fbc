"""Tax IDs."""

from typing import Annotated

from strawberry import ID

from gateway.api.billing.common import Id, billing_type, payload_for, plain_list
from gateway.api.context import ANY_CALLER, WRITE_BILLING
from gateway.api.customers.inputs import TaxIdInput
from gateway.api.customers.types import Customer, CustomerId
from gateway.api.declare import argument, describe_enum, field, object_type
from gateway.api.mutations import mutation
from gateway.api.nodes import Node
from gateway.billing.tax_ids import service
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


@billing_type("A VAT number or another tax identifier.", TaxIdRow)
class TaxId(Node):
    type: str = field("Stripe's name for the kind, such as `eu_vat`.")
    value: str = field("The identifier, normalized.")
    country: str | None = field("The code of the country that issued it.")
    verification: TaxIdVerification = field("The latest result of verifying it.")


plain_list(Customer, "tax_ids", TaxId, "The customer's tax IDs, newest first; five at most.")
Payload = payload_for(TaxId, "tax_id")


@mutation(Payload, WRITE_BILLING)
async def tax_id_create(
    work: Work,
    input: Annotated[TaxIdInput, argument("Its type and value.")],
    customer: Annotated[ID | None, argument("The customer to attach it to at once.")] = None,
) -> object:
    """Record a tax ID, after checking its form and check digits where they are known."""
    return await service.create(work, input, customer)


@mutation(Payload, WRITE_BILLING)
async def tax_id_attach(work: Work, id: Id, customer: CustomerId) -> object:
    """Give a customer a tax ID that has none."""
    return await service.attach(work, id, customer)


@mutation(Payload, WRITE_BILLING)
async def tax_id_verify(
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


@mutation(Payload, WRITE_BILLING)
async def tax_id_delete(work: Work, id: Id) -> object:
    """Delete a tax ID. Finalized invoices keep their copy."""
    return await service.delete(work, id)
