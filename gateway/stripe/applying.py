"""Stripe's objects and events, through the same import as a file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gateway.backend import Backend
from gateway.imports.job import ImportJob, ImportOptions
from gateway.imports.records import ImportRecord
from gateway.imports.results import Summary
from gateway.imports.staging import staging
from gateway.storage.records import Json
from gateway.stripe.objects import parsing
from gateway.writes.problems import Path

# An object with the second at which it was fetched, or an event with None.
StripeObject = tuple[Json, int | None]


@dataclass
class _Received:
    received: list[StripeObject]
    unit: str = "object"
    notes: list[str] = field(default_factory=list)

    def entries(self) -> Iterator[tuple[int, StripeObject]]:
        return enumerate(self.received, 1)

    def items(self, entry: StripeObject, warnings: list[str]) -> list[ImportRecord]:
        given, second = entry
        return parsing.parse(
            given, warnings, None if second is None else parsing.fetched(given, second)
        )

    def locate(self, entry: Any, path: Path) -> tuple[str, object]:
        return parsing.locate(entry[0], path)


async def apply(
    backend: Backend,
    received: list[StripeObject],
    summary: Summary,
    *,
    livemode: bool,
    webhooks: bool,
) -> list[str]:
    """Store what can be stored. Returns a sentence for each object that is refused."""
    source = _Received(received)
    with staging() as room:
        run = ImportJob(backend, room, source, ImportOptions(livemode, "stripe", webhooks))
        run.stage()
        await run.write(summary)
        for message, warned in run.staged.summary.warnings.items():
            summary.warnings[message].count += warned.count
        return [
            f"{entry[0].get('id')}: {source.locate(entry, problem.path)[0]}: {problem.message}"
            for _, entry, problems in run.staged.faults()
            for problem in problems
        ]
