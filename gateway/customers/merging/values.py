"""Which of two customers' own values the survivor has afterwards, and how to take that back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from gateway.customers.consent import CHANNELS, has_same_contact
from gateway.customers.field_paths import MAPS, set_value, value_at
from gateway.customers.fields import CUSTOMER, TAGS
from gateway.customers.tables import STRIPE, ConsentState, Customer
from gateway.storage.records import Json, dump_json
from gateway.text import camel_case, fold
from gateway.writes.fields import MAP_KEYS, Changes, Fields
from gateway.writes.problems import Code, Problems

Field = Sequence[str]  # a column, and perhaps a key in it
# A field, with its value before and after a merge.
Change = tuple[list[str], Any, Any]
DEFAULTS = (("default_source_id",), ("invoice_settings", "default_payment_method_id"))
# The ledger and the invoices' numbering decide the first three; the others have rules below.
_APART = ("balance", "invoice_prefix", "next_invoice_sequence", "tags", "marketing_consent")


@dataclass(frozen=True, slots=True)
class Conflict:
    field: str
    kept: str | None
    dropped: str | None


def _fields(one: Customer, other: Customer) -> Iterator[Field]:
    """An address is one field, and settings have one for each part."""
    for name, rule in CUSTOMER.rules.items():
        if name in MAPS:
            yield from ((name, key) for key in vars(one)[name] | vars(other)[name])
        elif isinstance(rule, Fields) and not rule.optional:
            yield from ((name, part) for part in rule.rules)
        elif name not in _APART:
            yield (name,)
    yield from DEFAULTS


def _shown(value: Any) -> str | None:
    if isinstance(value, dict) and all(isinstance(each, str | None) for each in value.values()):
        return ", ".join(filter(None, value.values()))
    return value if isinstance(value, str | None) else dump_json(value).decode()


def _conflict(field: Field, kept: Any, dropped: Any) -> Conflict:
    steps = [camel_case(step.removesuffix("_id")) for step in field]
    name = ".".join([steps[0], *field[1:]] if field[0] in MAPS else steps)
    return Conflict(name, _shown(kept), _shown(dropped))


def unite(
    survivor: Customer, old: Customer, problems: Problems, kept_apart: Sequence[Field]
) -> list[Conflict]:
    """Give the survivor what it lacks. Returns what it does not get."""
    before, conflicts = survivor.copied(), []
    if survivor.stripe_id:
        kept_apart = [*kept_apart, ("external_ids", STRIPE)]
    for field in _fields(survivor, old):
        kept, other = value_at(survivor, field), value_at(old, field)
        if field == ("request_to_be_forgotten",):
            set_value(survivor, field, kept or other)
        elif other in (None, [], kept):
            continue
        elif kept in (None, []) and field not in kept_apart:
            set_value(survivor, field, other)
        elif other != value_at(Customer(), field):
            conflicts.append(_conflict(field, kept, other))
    survivor.delinquent |= old.delinquent
    held = set(map(fold, survivor.tags))
    survivor.tags = survivor.tags + [tag for tag in old.tags if fold(tag) not in held]
    for name, most in (("tags", TAGS.most), ("metadata_", MAP_KEYS), ("external_ids", MAP_KEYS)):
        if (count := len(vars(survivor)[name])) > max(most, len(vars(before)[name])):
            message = (
                f"Together they have {count} entries in {camel_case(name)}; the limit is {most}."
            )
            problems.add(Code.TOO_MANY, ("id",), f"{message} Remove some first.")
    for channel in CHANNELS:
        conflicts += _unite_consent(before, survivor, old, channel)
    return conflicts


def _unite_consent(
    before: Customer, survivor: Customer, old: Customer, channel: str
) -> list[Conflict]:
    field = ("marketing_consent", channel)
    own = value_at(before, field) if has_same_contact(before, survivor, channel) else None
    other = value_at(old, field)
    options = [own, other] if has_same_contact(old, survivor, channel) else [own]
    kept = max(options, key=_consent_rank)
    set_value(survivor, field, kept)
    dropped = (each["state"] for each in (own, other) if each and _consent_rank(each))
    state = kept["state"] if kept else ConsentState.NOT_SUBSCRIBED
    return [_conflict(field, state, each) for each in dropped if each != state]


def _consent_rank(consent: Json | None) -> int:
    order = (ConsentState.PENDING, ConsentState.SUBSCRIBED, ConsentState.UNSUBSCRIBED)
    return order.index(consent["state"]) + 1 if consent and consent["state"] in order else 0


def with_consent(survivor: Customer, old: Customer, changes: Changes) -> Changes:
    """An input that chooses the other's email or phone chooses the consent given for it too."""
    chosen, given = survivor.copied(), changes.get("marketing_consent", {})
    vars(chosen).update({name: changes[name] for name in changes.keys() & {"email", "phone"}})
    for channel in CHANNELS if given is not None else ():
        consent = value_at(old, ("marketing_consent", channel))
        is_new = not has_same_contact(survivor, chosen, channel)
        if consent and is_new and has_same_contact(old, chosen, channel):
            at = datetime.fromisoformat(consent["changed_at"])
            given = {channel: consent | {"changed_at": at}, **given}
    return {**changes, "marketing_consent": given} if given else changes


def changes_between(before: Customer, after: Customer) -> list[Change]:
    fields = [*_fields(before, after), *(("marketing_consent", c) for c in CHANNELS)]
    changes = [(list(field), value_at(before, field), value_at(after, field)) for field in fields]
    # Tags that stay are left out: they may be another merged customer's, who may yet be erased.
    kept = len(before.tags) if after.tags[: len(before.tags)] == before.tags else 0
    changes.append((["tags"], before.tags[kept:], after.tags[kept:]))
    # Consent is always noted, since an undo must tell a later one from that of the merge.
    return [each for each in changes if each[1] != each[2] or each[0][0] == "marketing_consent"]


def take_back(survivor: Customer, old: Customer, changes: Sequence[Change]) -> None:
    """Undo each change that no later edit has replaced."""
    merged = survivor.copied()
    for field, before, after in changes:
        if field[0] == "tags":
            added = set(map(fold, after)) - set(map(fold, before))
            lost = set(map(fold, before)) - set(map(fold, after + survivor.tags))
            kept = [tag for tag in survivor.tags if fold(tag) not in added]
            edited = kept + [tag for tag in before if fold(tag) in lost]
            survivor.tags = before if survivor.tags == after else edited
        elif value_at(survivor, field) == after:
            set_value(survivor, field, before)
    recorded = {tuple(field): (before, after) for field, before, after in changes}
    for channel in CHANNELS:
        its = ("marketing_consent", channel)
        now, (earlier, left) = value_at(merged, its), recorded.get(its, (None, None))
        if not has_same_contact(merged, survivor, channel):
            set_value(survivor, its, earlier)
        # An opt-out holds for the address, whichever record it was made on.
        is_opt_out = now and now["state"] == ConsentState.UNSUBSCRIBED
        if is_opt_out and now != left and has_same_contact(merged, old, channel):
            set_value(old, its, now)


def rebased(
    survivor: Customer, other: Customer, own: Sequence[Change], undone: Sequence[Change]
) -> list[Change]:
    """The changes of `other`'s merge, as if the one just undone had never been made."""
    taken_back = {tuple(field): (before, after) for field, before, after in undone}
    changes = {tuple(field): (before, after) for field, before, after in own}
    for field in (changes.keys() & taken_back.keys()) - {("tags",)}:
        earlier, given = taken_back[field]
        changes[field] = tuple(earlier if each == given else each for each in changes[field])
    united = survivor.copied()
    unite(united, other, Problems(), DEFAULTS)
    for path, before, after in changes_between(survivor, united):
        field = tuple(path)
        if before == after or field not in taken_back or field[0] == "external_ids":
            continue
        if field == ("tags",):
            lost = set(map(fold, taken_back[field][1]))
            regained = [tag for tag in after if fold(tag) in lost]
            survivor.tags = survivor.tags + regained
            had, gave = changes.get(field, ([], []))
            changes[field] = had, gave + regained
        elif before == taken_back[field][0] != taken_back[field][1]:
            set_value(survivor, field, after)
            changes[field] = before, after
    return [(list(field), before, after) for field, (before, after) in changes.items()]
