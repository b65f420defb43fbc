"""What a merged customer keeps so that its merge can be undone."""

from datetime import datetime, timedelta
from typing import Annotated, Any

from pydantic import AfterValidator, AwareDatetime, BaseModel, Field, TypeAdapter

from gateway.customers.fields import CUSTOMER
from gateway.customers.tables import Customer
from gateway.storage.records import Json

UNDOABLE_FOR = timedelta(days=30)


def _known_field(field: list[str]) -> list[str]:
    """A history can come from a file, and an undo must set no other column."""
    if len(field) not in (1, 2) or field[0] not in (*CUSTOMER.rules, "default_source_id"):
        raise ValueError("not a field that a merge changes")
    return field


_Field = Annotated[list[str], AfterValidator(_known_field)]


class MergeRecord(BaseModel):
    into: str
    merged_at: AwareDatetime  # in real time, as events are
    undone_at: AwareDatetime | None = None
    moved: list[str] = Field(default_factory=list)
    event_objects: list[str] = Field(default_factory=list)  # whose events were its own
    balances: dict[str, int] = Field(default_factory=dict)
    # The survivor's ledger entries for the moved invoices, from an earlier merge of the two.
    earlier_entries: list[str] = Field(default_factory=list)
    external_ids: dict[str, str] = Field(default_factory=dict)  # all that it had
    defaults: list[str | None] = Field(default_factory=list)  # its default payment methods
    shared_email: bool = False  # the survivor had the same one
    # By customer, each `delinquent` that came from an import and had no records behind it.
    imported_delinquent: dict[str, bool] = Field(default_factory=dict)
    left_delinquent: bool = False  # the survivor, by the merge
    changes: list[tuple[_Field, Any, Any]] = Field(default_factory=list)  # the survivor's

    def undone(self, at: datetime) -> "MergeRecord":
        """Erasure still needs to know when another's events held its values."""
        return MergeRecord(into=self.into, merged_at=self.merged_at, undone_at=at)


_HISTORY = TypeAdapter(list[MergeRecord])


def history_of(customer: Customer) -> list[MergeRecord]:
    return _HISTORY.validate_python(customer.merge_history or [])


def as_stored(history: Any) -> list[Json]:
    """Raises `ValueError` for anything but a list of records."""
    return _HISTORY.dump_python(_HISTORY.validate_python(history), mode="json")  # type: ignore[no-any-return]
