"""Create a customer, or update the one that a key finds."""

from gateway.customers import editing
from gateway.customers.identity import CustomerKey, customers_by_key, survivor_of
from gateway.customers.spellings import canonical_email
from gateway.customers.tables import Customer
from gateway.writes.fields import Changes, Map
from gateway.writes.formats import EMAIL
from gateway.writes.problems import INPUT, Code, MapKey, Path
from gateway.writes.work import Work

BY = ("by",)


async def upsert(work: Work, by: Changes, changes: Changes) -> tuple[Customer, bool]:
    """Returns the customer, and whether it is new."""
    key, path = _read_key(work, by)
    found = await customers_by_key(work, key)
    found = [each for each in found if not (key.is_email_only and each.deleted_at)]
    if len(found) > 1:
        message = "Several customers have this email. Choose one by its ID."
        work.problems.refuse(Code.AMBIGUOUS, path, message)
    if found:
        if found[0].merged_into_id and (given := changes.get("external_ids")):
            # Repeating an ID that lost a conflict must not displace the one that won.
            others = dict(given.items() - found[0].external_ids.items())
            changes = {**changes, "external_ids": others}
        return await editing.change(work, await survivor_of(work, found[0]), changes, path), False
    return await editing.create(work, _with_key(work, changes, key), id=key.id, id_path=path), True


def _read_key(work: Work, by: Changes) -> tuple[CustomerKey, Path]:
    given = {name: value for name, value in by.items() if value is not None}
    if len(given) != 1:
        work.problems.refuse(Code.INVALID, BY, "Give exactly one of id, email and externalId.")
    ((name, value),) = given.items()
    path = (*BY, name)
    if name == "id":
        return CustomerKey(value), path
    if name == "email":
        key = CustomerKey(email=EMAIL.merge(None, value, path, work.problems))
    else:
        pair = {value["system"]: value["value"]}
        key = CustomerKey(external_ids=Map().merge({}, pair, path, work.problems))
    if not key.email and not key.external_ids:
        work.problems.add(Code.REQUIRED, path, "Give a value to look the customer up by.")
    work.problems.refuse_any()
    return key, path


def _with_key(work: Work, changes: Changes, key: CustomerKey) -> Changes:
    """A customer created without its key would be created again by the next call."""
    message = "No customer has the key in `by`, and a new one must. Leave this out, or repeat it."
    if key.email:
        changes = {"email": key.email, **changes}
        if canonical_email(changes["email"] or "") != canonical_email(key.email):
            work.problems.add(Code.INVALID, (*INPUT, "email"), message)
    for system, value in key.external_ids.items():
        external_ids = {system: value, **(changes.get("external_ids") or {})}
        changes = {**changes, "external_ids": external_ids}
        if external_ids[system] != value:
            work.problems.add(Code.INVALID, (*INPUT, "external_ids", MapKey(system)), message)
    return changes
