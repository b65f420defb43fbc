from datetime import datetime

from gateway.storage.records import (
    Json,
    Record,
    document,
    index,
    moment,
    text,
)


class IdempotencyRecord(Record, table=True):
    """Holds hashes and IDs only: a key and its arguments can both be personal data."""

    __tablename__ = "idempotency_records"
    __table_args__ = (
        index("idempotency_records_created", "created"),
        index("idempotency_records_owner", "owner"),
    )

    digest: str = text(key=True)
    created: datetime = moment()
    fingerprint: str | None = text()
    owner: str | None = text()  # the mode and customer, for erasure
    object_id: str = text()
    extras: Json = document(dict)
