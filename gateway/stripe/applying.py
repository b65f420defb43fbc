"""Stripe's objects and events, through the same import as a file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from gateway.backend import Backend
from gateway.imports.job import Import, Options
from gateway.imports.records import Item
from gateway.imports.results import Tally
from gateway.imports.staging import staging
from gateway.storage.records import Json
from gateway.stripe.objects import parsing as objects
from gateway.writes.problems import Path

# An object with the second at which it was fetched, or an event with None.
Told = tuple[Json, int | None]


@dataclass
class _Received:
    told: list[Told]
    unit: str = "object"
    notes: list[str] = field(default_factory=list)

    def entries(self) -> Iterator[tuple[int, Told]]:
        return enumerate(self.told, 1)

    def items(self, entry: Told, warnings: list[str]) -> list[Item]:
        given, second = entry
        return objects.items_of(
            given, warnings, None if second is None else objects.fetched(given, second)
        )

    def locate(self, entry: Any, path: Path) -> tuple[str, object]:
        return objects.locate(entry[0], path)


async def apply(
    backend: Backend, told: list[Told], tally: Tally, *, livemode: bool, webhooks: bool
) -> list[str]:
    """Store what can be stored. Returns a sentence for each object that is refused."""
    source = _Received(told)
    with staging() as room:
        run = Import(backend, room, source, Options(livemode, "stripe", webhooks))
        run.stage()
        await run.write(tally)
        for message, warned in run.reading.warnings.items():
            tally.warnings[message].count += warned.count
        return [
            f"{entry[0].get('id')}: {source.locate(entry, problem.path)[0]}: {problem.message}"
            for _, entry, problems in run.faults()
            for problem in problems
        ]
