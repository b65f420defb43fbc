"""Webhook endpoints and their deliveries."""

from datetime import datetime
from typing import Annotated

from strawberry import ID

from gateway.api.connections import connection
from gateway.api.context import ADMIN, Context
from gateway.api.declare import (
    Input,
    Query,
    argument,
    describe_enum,
    extend,
    field,
    input_type,
    object_type,
)
from gateway.api.events import Event, Types
from gateway.api.mutations import mutation, payload_type
from gateway.api.nodes import Node, reference
from gateway.events.tables import Event as EventRow
from gateway.storage.conditions import ALWAYS, Condition, In
from gateway.storage.paging import NEWEST_FIRST, Order
from gateway.webhooks import endpoints, queue
from gateway.webhooks.tables import WebhookDelivery as WebhookDeliveryRow
from gateway.webhooks.tables import WebhookDeliveryStatus
from gateway.webhooks.tables import WebhookEndpoint as WebhookEndpointRow
from gateway.writes.idempotency import Written
from gateway.writes.work import Work

EndpointId = Annotated[ID, argument("The endpoint's ID.")]

describe_enum(
    WebhookDeliveryStatus,
    "Where a delivery stands.",
    PENDING="It waits for its first attempt, or its next.",
    SUCCEEDED="The endpoint answered with a 2xx status.",
    FAILED="The retries are used up, or the endpoint answered 410. It can be replayed.",
)


@object_type("A URL that is sent events.", ADMIN, WebhookEndpointRow)
class WebhookEndpoint(Node):
    livemode: bool = field("True in live mode, false in test mode.")
    created: datetime = field("When it was created.")
    updated: datetime = field("When it last changed.")
    url: str = field("Where events are posted.")
    types: list[str] | None = field(
        "The event types, or prefixes such as `invoice.*`; null for all."
    )
    description: str | None = field("A note for your own staff.")
    enabled: bool = field("Events while this is false are never sent. An answer of 410 clears it.")
    previous_secret_expires_at: datetime | None = field(
        "Until when the secret before the last rotation signs as well."
    )


@object_type("One try at a delivery.", ADMIN)
class WebhookAttempt:
    at: datetime = field("When it began.")
    duration_ms: int = field("How many milliseconds it took.")
    response_status: int | None = field("The HTTP status; null if there was no answer.")
    error: str | None = field("Why it failed; null if it succeeded.")


@object_type("One event for one endpoint.", ADMIN, WebhookDeliveryRow)
class WebhookDelivery(Node):
    created: datetime = field("When it was queued.")
    endpoint: WebhookEndpoint | None = field(
        "Where it goes.", reference(WebhookEndpointRow, "endpoint_id")
    )
    event: Event | None = field(
        "What it carries; null past the retention.", reference(EventRow, "event_id")
    )
    status: WebhookDeliveryStatus = field("Where it stands.")
    attempts: list[WebhookAttempt] = field(f"The last {queue.ATTEMPTS_KEPT} tries, oldest first.")
    next_attempt_at: datetime | None = field("When a pending delivery is tried next.")


@input_type("Changes to a webhook endpoint.", (WebhookEndpoint, endpoints.ENDPOINT))
class WebhookEndpointInput(Input):
    pass


@connection(Query, WebhookEndpoint, ADMIN)
async def webhook_endpoints(context: Context) -> tuple[Condition, Order]:
    """Webhook endpoints, newest first."""
    return ALWAYS, NEWEST_FIRST


@connection(WebhookEndpoint, WebhookDelivery, ADMIN, owned_by="endpoint_id")
async def deliveries(
    context: Context,
    status: Annotated[list[WebhookDeliveryStatus] | None, argument("Only these statuses.")] = None,
) -> tuple[Condition, Order]:
    """Deliveries with their attempts, newest first."""
    return ALWAYS if status is None else In("status", status), NEWEST_FIRST


Payload = payload_type(
    "WebhookEndpointPayload", "webhook_endpoint", WebhookEndpoint, "webhook endpoint"
)
extend(Payload, "secret", str | None, field("The signing secret, shown only when it is new."))


@mutation(Payload, ADMIN, returns_secret=True)
async def webhook_endpoint_create(
    work: Work,
    url: Annotated[str, argument("Where to post: HTTPS, at a public address.")],
    types: Types = None,
    description: Annotated[str | None, argument("A note for your own staff.")] = None,
) -> Written:
    """Send the events from now on to a URL, signed as Standard Webhooks describes."""
    endpoint = await endpoints.create(
        work, {"url": url, "types": types, "description": description}
    )
    return Written(endpoint, {"secret": endpoint.secret})


@mutation(Payload, ADMIN)
async def webhook_endpoint_update(
    work: Work,
    id: EndpointId,
    input: Annotated[WebhookEndpointInput, argument("The fields to write.")],
) -> object:
    """Change an endpoint, or switch it off or on."""
    return await endpoints.update(work, id, input)


@mutation(Payload, ADMIN, returns_secret=True)
async def webhook_endpoint_rotate_secret(
    work: Work,
    id: EndpointId,
    overlap: Annotated[
        int | None,
        argument(f"Seconds for which the old secret signs too. {endpoints.OVERLAP.hint}"),
    ] = endpoints.OVERLAP.default,
) -> Written:
    """Give an endpoint a new secret."""
    endpoint = await endpoints.rotate_secret(work, id, overlap)
    return Written(endpoint, {"secret": endpoint.secret})


@mutation(Payload, ADMIN)
async def webhook_endpoint_delete(work: Work, id: EndpointId) -> object:
    """Delete an endpoint and its deliveries, also those not yet made."""
    return await endpoints.delete(work, id)


@mutation(
    payload_type("WebhookDeliveryPayload", "webhook_delivery", WebhookDelivery, "webhook delivery"),
    ADMIN,
)
async def webhook_delivery_replay(
    work: Work, id: Annotated[ID, argument("The delivery's ID.")]
) -> object:
    """Send a delivery again now, with a full set of retries."""
    return await queue.replay(work, id)
