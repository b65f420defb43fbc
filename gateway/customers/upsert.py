"""Create a customer, or update the one that a key finds."""

from gateway.customers import editing
from gateway.customers.emails import lock_email
from gateway.customers.finding import UNDELETED, with_external_id
from gateway.customers.tables import Customer
from gateway.storage.conditions import Condition, Equal
from gateway.storage.database import Conflict
from gateway.text import fold
from gateway.writes.fields import Changes, Map
from gateway.writes.formats import EMAIL
from gateway.writes.problems import Code
from gateway.writes.work import Work

BY = ("by",)


async def upsert(work: Work, by: Changes, changes: Changes) -> tuple[Customer, bool]:
    """Returns the customer, and whether it is new."""
    given = {name: value for name, value in by.items() if value is not None}
    if len(given) != 1:
        work.problems.refuse(Code.INVALID, BY, "Give exactly one of id, email and externalId.")
    ((kind, key),) = given.items()
    path = (*BY, kind)

    # The lock makes a second upsert of the key wait, and then find what the first created.
    where: Condition
    on_create = dict(changes)
    if kind == "id":
        await work.transaction.lock(f"id {work.livemode} {key}")
        where = Equal(id=key)
    elif kind == "email":
        key = EMAIL.merge(None, key, path, work.problems)
        _require_usable(work, bool(key), path)
        await lock_email(work, key)
        where = Equal(email_key=fold(key)) & UNDELETED
        on_create.setdefault("email", key)
    else:
        system, value = key["system"], key["value"]
        _require_usable(work, bool(Map().merge({}, {system: value}, path, work.problems)), path)
        await work.transaction.lock(f"external {work.livemode} {system} {value}")
        where = with_external_id(system, value, livemode=work.livemode)
        on_create["external_ids"] = {system: value} | (changes.get("external_ids") or {})

    found = await work.lock_all(Customer, where, limit=2)
    if not found:
        id = key if kind == "id" else None
        return await editing.create(work, on_create, id=id, id_path=path), True
    if len(found) > 1:
        message = "Several customers have this email. Choose one by its ID."
        work.problems.refuse(Code.AMBIGUOUS, path, message)
    if kind == "external_id" and found[0].external_ids.get(system) != value:
        raise Conflict  # it gave the ID up while this work waited for its row
    return await editing.change(work, found[0], changes, path), False


def _require_usable(work: Work, present: bool, path: tuple[str, ...]) -> None:
    if not present:
        work.problems.add(Code.REQUIRED, path, "Give a value to look the customer up by.")
    work.problems.refuse_any()
