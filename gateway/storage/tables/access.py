from datetime import datetime

from gateway.storage.records import (
    Object,
    Record,
    document,
    flag,
    index,
    indexes,
    integer,
    moment,
    text,
)


class Installation(Record, table=True):
    """The one row about the database itself."""

    __tablename__ = "installation"

    seq: int = integer(key=True)
    secret: str = text()  # keys the cursors and hashes
    last_position: int = integer(0)  # of the newest published event
    pruned_through: dict[str, int] = document(dict)  # the last position removed, by `livemode`
    erasures: int = integer(0)
    erasures_scrubbed: int = integer(0)


class ApiKey(Object, table=True):
    __tablename__ = "api_keys"
    __table_args__ = indexes("api_keys", index("api_keys_digest", "digest", unique=True))
    prefixes = ("key_",)
    noun = "API key"

    name: str = text()
    digest: str = text()
    scopes: list[str] = document(list)
    revoked_at: datetime | None = moment()


class CustomerToken(Record, table=True):
    __tablename__ = "customer_tokens"
    __table_args__ = (
        index("customer_tokens_customer", "livemode", "customer_id"),
        index("customer_tokens_expiry", "expires_at"),
    )

    digest: str = text(key=True)
    livemode: bool = flag()
    customer_id: str = text()
    scopes: list[str] = document(list)
    expires_at: datetime = moment()
