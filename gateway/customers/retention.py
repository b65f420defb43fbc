"""How long a deleted customer is kept."""

from datetime import datetime, timedelta

RESTORABLE_FOR = timedelta(days=30)


def restorable_until(
    deleted_at: datetime | None, erased_at: datetime | None, merged_into_id: str | None
) -> datetime | None:
    """A merged customer is kept for as long as its survivor is."""
    return deleted_at + RESTORABLE_FOR if deleted_at and not (erased_at or merged_into_id) else None
