from gateway.events.compaction import expanded
from gateway.storage.records import (
    Json,
    Object,
    compact_document,
    customer_reference,
    document,
    flag,
    index,
    indexes,
    integer,
    text,
)

# An import writes one for each customer, so the indexes of types and actors leave these out.
USUAL_TYPE = "customer.created"
UNUSUAL = f"type <> '{USUAL_TYPE}'"
USUAL_ACTOR = "import"
# These leave out an event until it has its position, so that a mutation does not wait for them.
NUMBERED = "position > 0"
BY_UNUSUAL_ACTOR = f"{NUMBERED} AND actor <> '{USUAL_ACTOR}'"


class Event(Object, table=True):
    __tablename__ = "events"
    __table_args__ = indexes(
        "events",
        index("events_position", "livemode", "position", where="position IS NOT NULL"),
        index("events_customer", "livemode", "customer_id", "position"),
        index("events_object", "livemode", "object_id"),
        index("events_type", "livemode", "type", where=UNUSUAL),
        index("events_actor", "livemode", "actor", where=BY_UNUSUAL_ACTOR),
        index("events_created", "livemode", "created", where=NUMBERED),
        index("events_unpublished", "seq", where="position IS NULL"),
    )
    prefixes = ("evt_",)
    noun = "event"

    # Given after the commit, since `seq` is drawn before it and so is not the order of commits.
    position: int | None = integer()
    type: str = text()
    actor: str = text()
    customer_id: str | None = customer_reference()
    object_id: str = text()
    scope: str = text()  # needed to read the object, and so this event
    quiet: bool = flag()  # not sent to webhooks
    data: Json | None = compact_document(expanded)
    previous_attributes: Json | None = document()
