"""The lists of invoices and subscriptions, which several types have."""

from collections.abc import Sequence
from typing import Annotated, Any

from gateway.api.connections import connection
from gateway.api.context import Context
from gateway.api.declare import argument
from gateway.api.permissions import READ_BILLING, READ_OWN_BILLING
from gateway.billing.invoices.tables import InvoiceStatus
from gateway.billing.subscriptions.tables import SubscriptionStatus
from gateway.storage.conditions import ALWAYS, Condition, In
from gateway.storage.paging import NEWEST_FIRST, Order

InvoiceStatuses = Annotated[list[InvoiceStatus] | None, argument("Only these statuses.")]


def with_status(status: Sequence[str] | None) -> Condition:
    return ALWAYS if status is None else In("status", status)


async def _invoices(context: Context, status: InvoiceStatuses = None) -> tuple[Condition, Order]:
    return with_status(status), NEWEST_FIRST


async def _subscriptions(
    context: Context,
    status: Annotated[list[SubscriptionStatus] | None, argument("Only these statuses.")] = None,
) -> tuple[Condition, Order]:
    return with_status(status), NEWEST_FIRST


def invoices_field(owned_by: str) -> Any:
    return connection("Invoices, newest first.", READ_OWN_BILLING, _invoices, owned_by=owned_by)


def subscriptions_field(owned_by: str | None = None) -> Any:
    description = "Subscriptions, ended ones included, newest first."
    access = READ_OWN_BILLING if owned_by else READ_BILLING
    return connection(description, access, _subscriptions, owned_by=owned_by)
