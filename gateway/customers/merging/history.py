"""What a merged customer keeps so that its merge can be undone."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter

from gateway.customers.tables import Customer
from gateway.storage.records import Json

UNDOABLE_FOR = timedelta(days=30)


class MergeRecord(BaseModel):
    into: str
    merged_at: AwareDatetime  # in real time, as events are
    undone_at: AwareDatetime | None = None
    version: int = 0  # the survivor's, afterwards
    moved: list[str] = Field(default_factory=list)
    event_objects: list[str] = Field(default_factory=list)  # whose events were its own
    balances: dict[str, int] = Field(default_factory=dict)
    external_ids: dict[str, str] = Field(default_factory=dict)  # all that it had
    changes: list[tuple[Sequence[str], Any, Any]] = Field(default_factory=list)  # the survivor's

    def undone(self, at: datetime) -> "MergeRecord":
        """Erasure still needs to know when another's events held its values."""
        return MergeRecord(into=self.into, merged_at=self.merged_at, undone_at=at)


_HISTORY = TypeAdapter(list[MergeRecord])


def history_of(customer: Customer) -> list[MergeRecord]:
    return _HISTORY.validate_python(customer.merge_history or [])


def as_stored(history: Any) -> list[Json]:
    """Raises `ValueError` for anything but a list of records."""
    return _HISTORY.dump_python(_HISTORY.validate_python(history), mode="json")  # type: ignore[no-any-return]
