"""One import: stage every record, try them all out, and then write a batch at a time."""

import asyncio
import gc
import pickle
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from gateway.access.principal import administrator
from gateway.backend import Backend
from gateway.customers.tables import Customer
from gateway.imports import keys
from gateway.imports.batch import CustomerBatch, OwnedBatch
from gateway.imports.records import Group, RecordReader
from gateway.imports.results import RecordResult, Result, Summary
from gateway.imports.staged import Chunk, StagedRecords
from gateway.imports.staging import Staging
from gateway.storage.conditions import Equal, In
from gateway.storage.records import Object
from gateway.writes.dry_run import CheckedWrite, dry_run
from gateway.writes.work import Work, transact

BATCH = 1000
# Takes the step's name, how far it is, and its length if that is known.
Progress = Callable[[str, int, int | None], None]


@dataclass(frozen=True)
class ImportOptions:
    livemode: bool = False
    actor: str = "import"
    webhooks: bool = False
    progress: Progress = lambda *_: None


class ImportJob:
    def __init__(
        self, backend: Backend, staging: Staging, reader: RecordReader, options: ImportOptions
    ) -> None:
        self._backend = backend
        self._staging = staging
        self._options = options
        self._principal = administrator(options.actor, livemode=options.livemode)
        self._done: Counter[str] = Counter()  # by step
        self.staged = StagedRecords(staging, reader, livemode=options.livemode)

    def stage(self) -> None:
        self.staged.read(
            lambda count: self._options.progress("Reading", count, None),
            unique_emails=self._backend.settings.unique_emails,
        )

    async def dry_run(self, summary: Summary, *, keep: bool = False) -> None:
        """With `keep`, `write` can use what this has worked out."""
        # Customers first, so that what lies within a refused one is left out of the count.
        for table in reversed(self.staged.tables):
            for number, chunk in enumerate(self._batches("Checking", table)):
                work, groups = dry_run(self._backend, self._principal), self.staged.groups_of(chunk)
                outcomes = await self._store(work, groups)
                self._record(outcomes, summary)
                summary.shared_emails += await self._count_shared_emails(outcomes)
                if keep and table is Customer and (checked := CheckedWrite.of(work)):
                    self._keep(number, checked, groups, outcomes)

    def _keep(
        self, number: int, checked: CheckedWrite, groups: list[Group], outcomes: list[RecordResult]
    ) -> None:
        # A nested customer goes with its outer object, which is yet to be checked.
        if not any(item.nested for group in groups for item in group):
            accepted = [each.packed() for each in outcomes if not each.problems]
            self._staging.keep(number, pickle.dumps((checked, accepted)))

    async def _count_shared_emails(self, outcomes: list[RecordResult]) -> int:
        """New customers whose email a stored one has."""
        new = (
            each.item
            for each in outcomes
            if each.result == Result.NEW and each.item.model is Customer
        )
        emails = Counter(filter(None, map(keys.email_key, new)))
        if not emails:
            return 0
        those = Equal(livemode=self._options.livemode) & In("email_key", list(emails))
        return sum(
            emails[each]
            for each in await self._backend.database.count_by(Customer, those, "email_key")
        )

    async def write(self, summary: Summary) -> None:
        """A batch of customers is worked out while the database takes in the one before."""
        pause = self._backend.database.bulk_pause_seconds
        in_flight: list[asyncio.Task[list[RecordResult]]] = []
        try:
            for table in self.staged.tables:
                overlap = 1 if table is Customer and not pause else 0
                for count, chunk in enumerate(self._batches("Writing", table)):
                    await asyncio.sleep(pause if count else 0)
                    if count in (3, 12, 48):
                        await self._backend.database.note_growth()
                    kept = self._staging.kept(count) if table is Customer else None
                    in_flight.append(await self._begin(chunk, kept))
                    while len(in_flight) > overlap:
                        self._record(await in_flight.pop(0), summary)
            while in_flight:
                self._record(await in_flight.pop(0), summary)
        finally:
            for task in in_flight:
                task.cancel()
            await asyncio.gather(*in_flight, return_exceptions=True)

    async def _begin(self, chunk: Chunk, kept: bytes | None) -> asyncio.Task[list[RecordResult]]:
        """Returns once only the sending and the commit are left."""
        worked_out = asyncio.Event()

        async def store(work: Work) -> list[RecordResult]:
            work.quiet = not self._options.webhooks
            await work.transaction.use_custom_plans()
            checked, accepted = pickle.loads(kept) if kept else (None, [])
            if checked and await checked.store(work):
                outcomes = list(map(RecordResult.unpacked, accepted))
            else:
                outcomes = await self._store(work, self.staged.groups_of(chunk))
            worked_out.set()
            return outcomes

        task = asyncio.create_task(transact(self._backend, self._principal, store))
        task.add_done_callback(lambda _: worked_out.set())
        await worked_out.wait()
        return task

    def _batches(self, step: str, table: type[Object]) -> Iterator[Chunk]:
        for chunk in self.staged.batches(table, BATCH):
            yield chunk
            if len(chunk) >= BATCH:
                gc.collect()  # a batch and its helpers refer to each other
            self._done[step] += sum(map(len, chunk))
            self._options.progress(step, self._done[step], self.staged.count)

    async def _store(self, work: Work, groups: list[Group]) -> list[RecordResult]:
        if not groups:
            return []
        batch = CustomerBatch if groups[0][0].model is Customer else OwnedBatch
        return await batch(work, self.staged, groups).store()

    def _record(self, outcomes: list[RecordResult], summary: Summary) -> None:
        for outcome in outcomes:
            item = outcome.item
            if outcome.problems and item.nested:
                outcome.warnings = [
                    f"a nested {item.model.noun} is left out: {outcome.problems[0].message}"
                ]
            elif outcome.problems:
                self.staged.reject(item.entry, outcome.problems)
            elif outcome.result == Result.SKIPPED and item.model is Customer and not outcome.id:
                self.staged.erased_entries.add(item.entry)
                self.staged.erased_customers.update([item.id] if item.id else [])
            summary.add(outcome)
