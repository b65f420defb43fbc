"""How long a deleted customer is kept."""

from datetime import datetime, timedelta

RESTORABLE_FOR = timedelta(days=30)


def restorable_until(deleted_at: datetime | None, erased_at: datetime | None) -> datetime | None:
    return deleted_at + RESTORABLE_FOR if deleted_at and not erased_at else None
