"""One import: stage every item, try them all out, and then write."""

import asyncio
import gc
import pickle
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from itertools import groupby, islice
from operator import attrgetter, itemgetter
from typing import Any

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.customers.tables import Customer
from gateway.imports import keys
from gateway.imports.batch import Group, Trial
from gateway.imports.billing import BillingBatch
from gateway.imports.customers import CustomerBatch
from gateway.imports.fields import RULES
from gateway.imports.merging import check_id
from gateway.imports.owned import progress_of
from gateway.imports.records import ImportRecord, RecordReader, Skipped
from gateway.imports.results import RecordResult, Result, Summary
from gateway.imports.staging import Staging
from gateway.writes.dry_run import DryRunTransaction
from gateway.writes.problems import Code, Problem, Problems, Refused
from gateway.writes.work import Work, transact

BATCH = 1000
_MODELS = list(RULES)
_PHASES = {model: phase for phase, model in enumerate(_MODELS)}
_STAGED_FIELDS = attrgetter(*(each.name for each in fields(ImportRecord)[1:]))


@dataclass(frozen=True)
class ImportOptions:
    livemode: bool = False
    actor: str = "import"
    webhooks: bool = False
    # Takes the step's name, how far it is, and its length if that is known.
    progress: Callable[[str, int, int | None], None] = lambda *_: None


def _unstaged(value: bytes) -> ImportRecord:
    phase, rest = pickle.loads(value)
    return ImportRecord(_MODELS[phase], *rest)


def _oldest_first(group: Group) -> Group:
    """An object with no date is as new as the events before it, and says more than a mention."""
    ages, latest = {}, (0, 0)
    for item in group:
        latest = max(latest, item.version[:2] if item.version else latest)
        dated = item.version[:2] if item.version else (0, 0) if item.nested else latest
        ages[id(item)] = (progress_of(item), dated, not item.nested)
    return sorted(group, key=lambda item: ages[id(item)])


class ImportJob:
    def __init__(
        self, backend: Backend, staging: Staging, source: RecordReader, options: ImportOptions
    ) -> None:
        self._backend = backend
        self._staging = staging
        self._source = source
        self._options = options
        self._principal = administrator(options.actor, livemode=options.livemode)
        self._phases: set[int] = set()
        self._items = 0
        self._done: Counter[str] = Counter()  # by step
        self._dropped: set[int] = set()  # entries whose own object is passed over
        self.entries = 0
        self.rejected: set[int] = set()
        self.reading = Summary()

    def stage(self) -> None:
        entries = self._source.entries()
        while chunk := list(islice(entries, BATCH)):
            staged, claims = [], []
            for number, entry in chunk:
                for item in self._items_of(number, entry):
                    key, phase = keys.group_key(item), _PHASES[item.model]
                    staged.append((phase, key, pickle.dumps((phase, _STAGED_FIELDS(item)))))
                    claims += [(claim, key) for claim, _ in keys.claims(item)]
                    self._phases.add(phase)
            self._staging.add(staged, claims)
            self.entries += len(chunk)
            self._items += len(staged)
            self._options.progress("Reading", self.entries, None)
        self._staging.seal()
        self._refuse_contested()

    def _items_of(self, number: int, entry: object) -> list[ImportRecord]:
        warnings: list[str] = []
        try:
            items = self._source.items(entry, warnings)
            for item in items:
                item.entry = number
                check_id(item)
            self._check_mode(items[0])
        except Refused as refusal:
            self._reject(number, refusal.problems)
            return []
        except Skipped as reason:
            items, warnings = [], [f"passed over, since {reason}"]
        for message in warnings:
            self.reading.warn(number, message)
        return items

    def _check_mode(self, item: ImportRecord) -> None:
        if item.livemode is not None and item.livemode != self._options.livemode:
            mode, way = ("live", "with") if item.livemode else ("test", "without")
            Problems().refuse(
                Code.INVALID,
                ("livemode",),
                f"This is a {mode}-mode record. Import it {way} --live.",
            )

    def _refuse_contested(self) -> None:
        unique_emails = self._backend.settings.unique_emails
        for claim, group, rival in self._staging.contests():
            for item in map(_unstaged, group):
                path = dict(keys.claims(item)).get(claim)
                if path and not keys.may_share(item, path, unique_emails=unique_emails):
                    other = f"{self._source.unit} {_unstaged(rival).entry}"
                    advice = (
                        "Merge the two, or give each an ID."
                        if keys.is_keyless(item)
                        else "It must be unique."
                    )
                    self._reject(
                        item.entry,
                        [
                            Problem(
                                Code.TAKEN,
                                path,
                                f"This is also in {other}, which differs. {advice}",
                            )
                        ],
                    )

    def _reject(self, entry: int, problems: list[Problem]) -> None:
        self.rejected.add(entry)
        self._staging.note(entry, pickle.dumps(problems))

    def faults(self) -> Iterator[tuple[int, Any, list[Problem]]]:
        """Each rejected entry, read again, with its problems."""
        entries = self._source.entries()
        for number, notes in groupby(self._staging.notes(), itemgetter(0)):
            entry = next(entry for its_number, entry in entries if its_number == number)
            yield number, entry, [each for _, note in notes for each in pickle.loads(note)]

    async def dry_run(self, summary: Summary) -> None:
        async def try_out(groups: list[Group]) -> list[RecordResult]:
            rehearsal = DryRunTransaction(self._backend.database)
            return await self._store(Trial(self._backend, self._principal, rehearsal), groups)

        # Customers first, so that what lies within a refused one is left out of the count.
        for phase in sorted(self._phases, reverse=True):
            for groups in self._batches("Checking", phase):
                self._record(await try_out(groups), summary)

    async def write(self, summary: Summary) -> None:
        """A batch of customers is worked out while the database takes in the one before."""
        pause = self._backend.database.bulk_pause_seconds
        in_flight: list[asyncio.Task[list[RecordResult]]] = []
        try:
            for phase in sorted(self._phases):
                overlap = 1 if _MODELS[phase] is Customer and not pause else 0
                for count, groups in enumerate(self._batches("Writing", phase)):
                    await asyncio.sleep(pause if count else 0)
                    if count in (3, 12, 48):
                        await self._backend.database.note_growth()
                    in_flight.append(await self._begin(groups))
                    while len(in_flight) > overlap:
                        self._record(await in_flight.pop(0), summary)
            while in_flight:
                self._record(await in_flight.pop(0), summary)
        finally:
            for task in in_flight:
                task.cancel()
            await asyncio.gather(*in_flight, return_exceptions=True)

    async def _begin(self, groups: list[Group]) -> asyncio.Task[list[RecordResult]]:
        """Returns once only the sending and the commit are left."""
        worked_out = asyncio.Event()

        async def store(work: Work) -> list[RecordResult]:
            outcomes = await self._store(work, groups)
            worked_out.set()
            return outcomes

        task = asyncio.create_task(transact(self._backend, self._principal, store))
        task.add_done_callback(lambda _: worked_out.set())
        await worked_out.wait()
        return task

    def _batches(self, step: str, phase: int) -> Iterator[list[Group]]:
        staged = self._staging.groups(phase)
        while chunk := list(islice(staged, BATCH)):
            groups = [list(filter(self._is_wanted, map(_unstaged, values))) for values in chunk]
            if any(groups):
                yield [_oldest_first(group) if group[1:] else group for group in groups if group]
            if len(chunk) == BATCH:
                gc.collect()  # a batch and its helpers refer to each other
            self._done[step] += sum(map(len, chunk))
            self._options.progress(step, self._done[step], self._items)

    def _is_wanted(self, item: ImportRecord) -> bool:
        if item.entry in self.rejected:
            return False
        return not (item.nested and item.entry in self._dropped and item.values.get("customer_id"))

    async def _store(self, work: Work, groups: list[Group]) -> list[RecordResult]:
        work.quiet = not self._options.webhooks
        await work.transaction.use_custom_plans()
        batch = (CustomerBatch if groups[0][0].model is Customer else BillingBatch)(
            work, self._staging
        )
        await batch.prepare(groups)
        outcomes = []
        for count, whole_group in enumerate(groups):
            if count % 25 == 0:
                await asyncio.sleep(0)  # for the batch before, and for a server's requests
            group = batch.without_stale(whole_group)
            if not group:
                outcomes.append(RecordResult(whole_group[-1], Result.UNCHANGED))
            while group:
                outcomes.append(outcome := RecordResult(group[-1]))
                if not group[0].whole and group[0].values != group[-1].values:
                    outcome.warnings.append(
                        "an earlier row has the same ID; where both have a value, the later counts"
                    )
                try:
                    await batch.store(group, outcome)
                    await batch.remember(group)
                except Skipped as reason:
                    outcome.result, outcome.warnings = (
                        Result.SKIPPED,
                        [f"passed over, since {reason}"],
                    )
                except Refused as refusal:
                    outcome.result, outcome.problems, outcome.warnings = None, refusal.problems, []
                    work.problems = Problems()
                    group = [item for item in group if item is not outcome.item]
                    continue
                break
        await batch.finish()
        return outcomes

    def _record(self, outcomes: list[RecordResult], summary: Summary) -> None:
        for outcome in outcomes:
            item = outcome.item
            if outcome.problems and item.nested:
                outcome.warnings = [
                    f"a nested {item.model.noun} is left out: {outcome.problems[0].message}"
                ]
            elif outcome.problems:
                self._reject(item.entry, outcome.problems)
            elif outcome.result == Result.SKIPPED and item.model is Customer and not outcome.id:
                self._dropped.add(item.entry)
            summary.add(outcome)
