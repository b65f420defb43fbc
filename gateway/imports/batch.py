"""What storing a batch of any kind of item needs. Reads are made once for the whole batch."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from gateway.customers.erasure import erased_digest
from gateway.customers.tables import ErasedKey
from gateway.imports.records import DELETED, FETCHED, UPDATED, ImportRecord, SourceVersion
from gateway.imports.results import RecordResult, Result
from gateway.imports.staging import Staging
from gateway.imports.tables import ImportMark
from gateway.storage.conditions import ALWAYS, Condition, Equal, In
from gateway.storage.records import CustomId, Json, Object, layout
from gateway.storage.statements import R, Select
from gateway.writes.problems import Code, Problem, Refused
from gateway.writes.work import Stored, Work

# The descriptions of one object, oldest first.
Group = list[ImportRecord]
ERASED = "the person was erased"


def is_newer(version: SourceVersion, known: SourceVersion) -> bool:
    if version.second != known.second:
        return version.second > known.second
    follows = version.rank == UPDATED and version.replaced == known.state != version.state
    if version.rank == FETCHED or follows:
        return known.rank != DELETED
    # Of two updates in one second, the later to arrive wins unless it is what the other replaced.
    unseen = version.state not in (known.state, known.replaced)
    return version.rank > known.rank or (version.rank == known.rank and unseen)


def changed_columns(before: Object, after: Object) -> list[str]:
    old, new = vars(before), vars(after)
    hidden = ("updated", "version", *after.unpublished)
    return [
        name.rstrip("_")
        for name in layout(type(after)).names
        if name not in hidden and old[name] != new[name]
    ]


class Trial(Work):
    """The work of a rehearsal, which has no use for events."""

    def insert(self, record: Object, event: str | None) -> None:
        pass

    async def save(self, record: Object, event: str | None) -> None:
        pass

    def emit(self, type_: str | None, record: Object, previous: Json | None = None) -> None:
        pass


class Batch(ABC):
    def __init__(self, work: Work, staging: Staging) -> None:
        self.work = work
        self.staging = staging
        self._mode = Equal(livemode=work.livemode)
        self._marks: dict[str, ImportMark] = {}
        self._erased: set[str] = set()
        self._custom_ids: set[str] = set()

    @abstractmethod
    async def prepare(self, groups: list[Group]) -> None: ...

    @abstractmethod
    async def store(self, group: Group, outcome: RecordResult) -> None:
        """Raises `Refused` or `Skipped` before it writes, with `outcome.item` at fault."""

    async def finish(self) -> None:  # noqa: B027
        pass

    async def read(
        self,
        model: type[R],
        column: str,
        values: Iterable[str | None],
        columns: tuple[str, ...] | None = None,
        where: Condition = ALWAYS,
    ) -> list[R]:
        if not (wanted := _searchable(values)):
            return []
        mode = self._mode if "livemode" in layout(model).columns else ALWAYS
        return await self.work.transaction.select(
            Select(model, mode & In(column, wanted) & where, columns)
        )

    async def lock(
        self, model: type[Stored], column: str, values: Iterable[str | None]
    ) -> dict[str | None, Stored]:
        wanted = _searchable(values)
        found = await self.work.lock_all(model, In(column, wanted)) if wanted else []
        self.work.now = self.work.backend.clock()  # locking sets a customer's test clock
        return {record.id: record for record in found}

    async def prepare_common(self, groups: list[Group], marks: Iterable[str] = ()) -> None:
        dated = [
            self._version_mark(group[0]) for group in groups if any(item.version for item in group)
        ]
        # In a fixed order, so that two instances that hear of one object take turns.
        for digest in sorted(dated):
            await self.work.transaction.lock(digest)
        self._marks = {
            each.digest: each for each in await self.read(ImportMark, "digest", [*dated, *marks])
        }
        firsts = [group[0] for group in groups]
        unprefixed = [
            each.id for each in firsts if each.id and not each.id.startswith(each.model.prefixes)
        ]
        self._custom_ids = {each.id for each in await self.read(CustomId, "id", unprefixed)}

    def require_free_id(self, item: ImportRecord) -> None:
        if item.id in self._custom_ids:
            raise Refused([Problem(Code.TAKEN, ("id",), "An object of another type has this ID.")])

    async def find_erased(self, keys: Iterable[tuple[str, ...]]) -> None:
        if await self.work.transaction.exists(ErasedKey, ALWAYS):
            found = await self.read(ErasedKey, "digest", map(self._erased_digest, keys))
            self._erased = {each.digest for each in found}

    def any_erased(self, keys: Iterable[tuple[str, ...]]) -> bool:
        return bool(self._erased) and not self._erased.isdisjoint(map(self._erased_digest, keys))

    def _erased_digest(self, key: tuple[str, ...]) -> str:
        return erased_digest(self.work.backend, *key, livemode=self.work.livemode)

    def mark_digest(self, key: str) -> str:
        return self.work.backend.keyed_hash("import", f"{self.work.livemode} {key}".encode()).hex()[
            :32
        ]

    def _version_mark(self, item: ImportRecord) -> str:
        return self.mark_digest(f"news {item.id}")

    def marked(self, digest: str) -> Json:
        return self._marks[digest].facts if digest in self._marks else {}

    async def mark(self, digest: str, facts: Json) -> None:
        mark = ImportMark(digest=digest, facts=facts)
        if digest in self._marks:
            await self.work.transaction.save(self._marks[digest], mark)
        else:
            self.work.transaction.insert(mark)

    def without_stale(self, group: Group) -> Group:
        """Without what is older than news that was stored before."""
        if not any(item.version for item in group):
            return group
        facts = self.marked(self._version_mark(group[0]))
        known, fresh = SourceVersion(**facts) if facts else None, []
        for item in group:
            if not (item.version and known) or is_newer(item.version, known):
                fresh.append(item)
                known = item.version or known
        return fresh

    async def remember(self, group: Group) -> None:
        if received := [item.version for item in group if item.version]:
            await self.mark(self._version_mark(group[0]), received[-1]._asdict())

    async def save(self, before: Object, record: Object, event: str, outcome: RecordResult) -> None:
        outcome.changed = changed_columns(before, record)
        outcome.result = Result.CHANGED if outcome.changed else Result.UNCHANGED
        await self.work.save(record, event)


def _searchable(values: Iterable[str | None]) -> list[str]:
    return list({value for value in values if value and "\0" not in value})
