from datetime import datetime

from gateway.storage.records import Json, Record, document, flag, moment, text


class SyncState(Record, table=True):
    __tablename__ = "sync_states"

    livemode: bool = flag(key=True)
    progress: Json = document(dict)


class StripeJob(Record, table=True):
    """Syncing or sending: which process has the turn, and how the last run went."""

    __tablename__ = "stripe_jobs"

    livemode: bool = flag(key=True)
    name: str = text(key=True)
    holder: str | None = text()
    held_until: datetime | None = moment()
    succeeded_at: datetime | None = moment()
    failed_at: datetime | None = moment()
    error: str | None = text()


class Omission(Record, table=True):
    """Something from Stripe that could not be stored. It holds no value of the object's."""

    __tablename__ = "stripe_omissions"

    livemode: bool = flag(key=True)
    object_id: str = text(key=True)
    field: str = text(key=True)  # empty for the whole object
    reason: str = text()
    created: datetime = moment()
