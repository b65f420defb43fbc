"""`GATEWAY_UNIQUE_EMAILS`. A lock, not an index, so that it can be turned on over duplicates."""

from gateway.backend import Backend
from gateway.customers.spellings import canonical_email
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.storage.conditions import Equal
from gateway.storage.statements import Select
from gateway.writes.problems import Code, Path
from gateway.writes.work import Work

GROUPS_SHOWN, IDS_SHOWN = 50, 10

_HOLDERS = Lookup(
    Customer,
    "email_canonical",
    Equal(merged_into_id=None),
    lock=False,
    columns=("id",),
    lock_name="email",
    expected=lambda row: [canonical_email(row.get("email") or "")],
)


async def check_email(work: Work, before: Customer | None, customer: Customer, path: Path) -> None:
    if not work.backend.settings.unique_emails or not customer.email or work.problems.within(path):
        return
    email = canonical_email(customer.email)
    if email != (before and before.email_canonical) and await work.find(_HOLDERS, email):
        message = "Another customer, perhaps a deleted one, has this email. Use another."
        work.problems.add(Code.TAKEN, path, message)


async def duplicate_warnings(backend: Backend) -> list[str]:
    """Who shares an email, by ID alone, since the lines go to a log."""
    if not backend.settings.unique_emails:
        return []
    database, warnings = backend.database, []
    for livemode in (False, True):
        mode = Equal(livemode=livemode, merged_into_id=None)
        shared = await database.count_by(Customer, mode, "email_canonical", at_least=2)
        name = "live" if livemode else "test"
        for email, count in list(shared.items())[:GROUPS_SHOWN]:
            group = mode & Equal(email_canonical=email)
            found = await database.select(
                Select(Customer, group, ("id",), ("seq",), limit=IDS_SHOWN)
            )
            ids = ", ".join(customer.id for customer in found) + ", ..." * (count > IDS_SHOWN)
            warnings.append(
                f"GATEWAY_UNIQUE_EMAILS is on, but {count} {name}-mode customers share one: {ids}"
            )
        if len(shared) > GROUPS_SHOWN:
            warnings.append(f"{len(shared) - GROUPS_SHOWN} more emails are shared in {name} mode")
    return warnings
