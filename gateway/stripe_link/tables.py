from datetime import datetime
from enum import auto

from gateway.storage.records import (
    Choice,
    Json,
    Record,
    customer_reference,
    document,
    flag,
    index,
    integer,
    moment,
    text,
)


class StripeLinkState(Choice):
    IN_SYNC = auto()
    PENDING = auto()
    FAILED = auto()


class Action(Choice):
    CREATE = auto()
    UPDATE = auto()
    DELETE = auto()
    ADD_TAX_ID = auto()
    REMOVE_TAX_ID = auto()
    DETACH = auto()
    CANCEL = auto()
    REFRESH = auto()  # read the customer, since the order of two copies is in doubt
    RELOAD = auto()  # read it with all that it owns, after changes were discarded


class OutboxEntry(Record, table=True):
    """One request that waits to go to Stripe. A customer's go in order of `position`."""

    __tablename__ = "stripe_outbox"
    __table_args__ = (
        index("stripe_outbox_customer", "livemode", "customer_id"),
        index("stripe_outbox_due", "next_attempt_at", where="next_attempt_at IS NOT NULL"),
    )

    livemode: bool = flag(key=True)
    id: str = text(key=True)
    customer_id: str = customer_reference()
    position: int = integer()
    created: datetime = moment()
    action: Action = text()
    # Paths in the customer. Their values are read when the request is first made.
    fields: list[list[str]] = document(list)
    target: Json = document(dict)  # what another action is about
    # Fixed from the first attempt, since Stripe refuses other parameters under one key.
    parameters: Json | None = document()
    idempotency_key: str | None = text()
    key_drawn_at: datetime | None = moment()
    attempts: int = integer(0)
    next_attempt_at: datetime | None = moment()  # only the customer's next entry has one
    failed: bool = flag()
    error: str | None = text()
