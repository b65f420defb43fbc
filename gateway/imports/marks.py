"""What imports remember between runs, under keyed hashes."""

from collections.abc import Iterable

from gateway.backend import Backend
from gateway.imports.tables import ImportMark
from gateway.storage.buffer import Lookup
from gateway.storage.records import Json
from gateway.writes.work import Work

_ROWS = Lookup(ImportMark, "digest")
_IN_TURN = Lookup(ImportMark, "digest", lock_name="mark")


def mark_digest(backend: Backend, key: str, *, livemode: bool) -> str:
    return backend.keyed_hash("import", f"{livemode} {key}".encode()).hex()[:32]


class Marks:
    def __init__(self, work: Work, *, in_turn: bool = False) -> None:
        """With `in_turn`, a second process that has the same key waits, even if it is unmarked."""
        self._work = work
        self._lookup = _IN_TURN if in_turn else _ROWS
        self._digests: dict[str, str] = {}

    async def load(self, keys: Iterable[str]) -> list[Json]:
        backend, livemode = self._work.backend, self._work.livemode
        self._digests = {key: mark_digest(backend, key, livemode=livemode) for key in keys}
        found = await self._work.buffer.load(self._lookup, self._digests.values())
        return [mark.facts for mark in found]

    async def get(self, key: str) -> Json:
        found = await self._work.find(self._lookup, self._digests[key])
        return found[0].facts if found else {}

    async def set(self, key: str, facts: Json) -> None:
        found = await self._work.find(self._lookup, self._digests[key])
        mark = found[0] if found else ImportMark(digest=self._digests[key])
        mark.facts = facts
        self._work.save(mark)
