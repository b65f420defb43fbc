"""Stripe's objects and events, through the same import as a file.

Stripe would send a refused event again for days, and then drop it. So what can be kept is kept, and
the rest is noted for the operator.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gateway.backend import Backend
from gateway.billing.invoices.kind import FROZEN_DETAILS
from gateway.events.log import retained_since
from gateway.imports.job import ImportJob, ImportOptions
from gateway.imports.records import ImportRecord
from gateway.imports.results import Summary
from gateway.imports.staging import staging
from gateway.storage.conditions import Compare, Equal
from gateway.storage.database import Transaction
from gateway.storage.records import Json
from gateway.stripe.objects import parsing
from gateway.stripe.tables import Omission
from gateway.writes.problems import Path

# No amount, date or status depends on these, so an object is still right without one.
_DISPENSABLE = {
    "metadata", "description", "name", "business_name", "individual_name", "email", "phone",
    "address", "shipping", "preferred_locales", "billing_details", "invoice_settings",
    "invoice_prefix", "custom_fields", "footer", "tax", "tax_exempt", "cash_balance",
    "allow_redisplay", "verification", "hosted_invoice_url", "invoice_pdf", "customer_tax_ids",
    *(f"customer_{name}" for name in FROZEN_DETAILS),
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class StripeObject:
    given: Json
    second: int | None = None  # at which it was fetched; None for an event
    is_reply: bool = False

    @property
    def about(self) -> Json:
        data = self.given.get("data") if self.second is None else {"object": self.given}
        found = data.get("object") if type(data) is dict else None
        return found if type(found) is dict else {}

    def without(self, names: set[str]) -> "StripeObject":
        rest = {name: value for name, value in self.about.items() if name not in names}
        if self.second is None:
            rest = self.given | {"data": self.given["data"] | {"object": rest}}
        return replace(self, given=rest)


@dataclass(frozen=True, slots=True)
class LeftOut:
    object_id: str
    field: str  # empty for the whole object
    reason: str

    def __str__(self) -> str:
        return f"{self.object_id}: {self.field or 'all of it'} is left out: {self.reason}"


@dataclass
class _Received:
    received: Sequence[StripeObject]
    unit: str = "object"
    notes: list[str] = field(default_factory=list)

    def entries(self) -> Iterator[tuple[int, StripeObject]]:
        return enumerate(self.received, 1)

    def items(self, entry: StripeObject, warnings: list[str]) -> list[ImportRecord]:
        if entry.second is None:
            return parsing.parse(entry.given, warnings)
        version = parsing.fetched(entry.given, entry.second, is_reply=entry.is_reply)
        return parsing.parse(entry.given, warnings, version)

    def locate(self, entry: Any, path: Path) -> tuple[str, object]:
        return parsing.locate(entry.given, path)


async def apply(
    backend: Backend,
    received: Sequence[StripeObject],
    summary: Summary,
    *,
    livemode: bool,
    webhooks: bool = True,
) -> list[LeftOut]:
    left_out: list[LeftOut] = []
    while received:
        with staging() as room:
            options = ImportOptions(livemode, "stripe", webhooks)
            job = ImportJob(backend, room, _Received(received), options)
            job.stage()
            await job.write(summary)
            for message, warned in job.staged.summary.warnings.items():
                summary.warnings[message].count += warned.count
            faults, received = list(job.staged.faults()), []
        for _, entry, problems in faults:
            id = str(entry.about.get("id") or entry.given.get("id"))
            names = {_top_field(each.path): each.message for each in problems}
            if all(name in _DISPENSABLE and name in entry.about for name in names):
                received = [*received, entry.without(set(names))]
                left_out += [LeftOut(id, *each) for each in names.items()]
            else:
                reasons = (f"{name}: {why}".removeprefix(": ") for name, why in names.items())
                left_out.append(LeftOut(id, "", " ".join(reasons)))
    left_out = list(dict.fromkeys(left_out))  # an event and a fetched copy share their faults
    await note_omissions(backend, left_out, livemode=livemode)
    return left_out


def _top_field(path: Path) -> str:
    if path[1:] and path[0] == "customer_details":
        return f"customer_{path[1]}"
    return str(path[0]).rstrip("_") if path else ""


async def note_omissions(backend: Backend, left_out: Sequence[LeftOut], *, livemode: bool) -> None:
    async def store(transaction: Transaction) -> None:
        await transaction.delete(Omission, Compare("created", "<", retained_since(backend)))
        for each in left_out:
            id = each.object_id.replace("\0", "")[:255]
            key = {"livemode": livemode, "object_id": id, "field": each.field}
            await transaction.delete(Omission, Equal(**key))
            reason = each.reason.replace("\0", "")[:500]
            transaction.insert(Omission(**key, reason=reason, created=backend.clock()))

    if left_out:
        await backend.database.transact(store)
