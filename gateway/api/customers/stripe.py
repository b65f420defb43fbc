"""A customer's link to Stripe."""

from collections import defaultdict
from collections.abc import Sequence

from strawberry import ID

from gateway.api.context import Load
from gateway.api.declare import describe_enum, field, object_type
from gateway.api.permissions import ANY_CALLER
from gateway.storage.conditions import Equal, In
from gateway.storage.statements import Select
from gateway.stripe_link.states import UNSENT, link_of
from gateway.stripe_link.tables import OutboxEntry, StripeLinkState

describe_enum(
    StripeLinkState,
    "Whether Stripe has the changes that were made here.",
    IN_SYNC="Nothing waits to be sent.",
    PENDING="A change waits to be sent.",
    FAILED="Stripe refused a change. Correct it, or call `customerStripeRetry`.",
)


@object_type("How a customer stands with Stripe.", ANY_CALLER)
class StripeLink:
    customer_id: ID | None = field("Its ID in Stripe; null until it has been created there.")
    state: StripeLinkState = field("Whether Stripe has the changes that were made here.")
    pending_fields: list[str] = field("What Stripe does not have yet, such as `metadata.plan`.")
    error: str | None = field("Stripe's reason, if it refused a change.")


async def load_links(load: Load) -> Sequence[object]:
    mode, unsent = Equal(livemode=load.context.principal.livemode), defaultdict(list)
    theirs = mode & In("customer_id", [each.id for each in load.keys]) & UNSENT
    for entry in await load.context.backend.database.select(
        Select(OutboxEntry, theirs, order=("position",))
    ):
        unsent[entry.customer_id].append(entry)
    return [link_of(each.stripe_id, unsent[each.id]) for each in load.keys]
