from datetime import datetime

from gateway.storage.records import Json, Record, customer_reference, document, index, moment, text


class IdempotencyRecord(Record, table=True):
    """A key and its arguments can both be personal data, so only their hashes are kept."""

    __tablename__ = "idempotency_records"
    __table_args__ = (
        index("idempotency_records_created", "created"),
        index("idempotency_records_owner", "owner"),
    )

    digest: str = text(key=True)
    created: datetime = moment()
    fingerprint: str | None = text()
    owner: str | None = customer_reference()  # the mode and customer, for erasure
    object_id: str = text()
    extras: Json = document(dict)
    # What a delete removed, which a retry answers with. Erasure clears it.
    removed: Json | None = document()
