"""Conditions that pick customers out."""

from gateway.storage.conditions import NEVER, Condition, Equal, ListedIn
from gateway.storage.tables import ExternalId
from gateway.text import fold

UNDELETED = Equal(deleted_at=None)


def with_exact_email(email: str) -> Condition:
    # The index is on the folded address.
    return Equal(email_key=fold(email), email=email) if email else NEVER


def with_external_id(system: str, value: str, *, livemode: bool) -> Condition:
    listed = Equal(livemode=livemode, system=system, value=value)
    return ListedIn("id", ExternalId, "customer_id", listed)
