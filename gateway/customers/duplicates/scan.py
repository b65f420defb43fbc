"""Look for duplicates among all of a mode's customers."""

import marshal
from array import array
from collections.abc import Callable
from typing import NamedTuple

from gateway.customers.duplicates.blocking import Blocking, KeyIndex, counted_values
from gateway.customers.duplicates.candidates import tax_ids_of
from gateway.customers.duplicates.evidence import Population
from gateway.customers.duplicates.profiles import COLUMNS, Profile, profile_of
from gateway.customers.duplicates.scoring import estimate_rates, score
from gateway.customers.finding import LISTED
from gateway.customers.tables import Customer
from gateway.storage.conditions import Equal
from gateway.storage.database import Database
from gateway.storage.paging import pages

Progress = Callable[[str, int, int | None], None]
_SAMPLE = 20_000  # pairs, from which the rates are estimated


class Duplicate(NamedTuple):
    id: str  # the one that was stored first
    duplicate_id: str
    score: float
    reasons: str


class _Profiles:
    """Packed, since a million as objects would take a gigabyte."""

    def __init__(self) -> None:
        self._bytes, self._ends = bytearray(), array("Q", [0])

    def __len__(self) -> int:
        return len(self._ends) - 1

    def append(self, profile: Profile) -> None:
        self._bytes += marshal.dumps(tuple(profile))
        self._ends.append(len(self._bytes))

    def _at(self, row: int) -> Profile:
        return Profile._make(marshal.loads(self._bytes[self._ends[row] : self._ends[row + 1]]))

    def pair(self, rows: int) -> tuple[Profile, Profile]:
        return self._at(rows >> 32), self._at(rows & 0xFFFFFFFF)


async def scan(
    database: Database, progress: Progress, *, livemode: bool, min_score: float
) -> tuple[list[Duplicate], int]:
    """The likeliest first, and how many customers were read."""
    mode, profiles, blocking, values = Equal(livemode=livemode), _Profiles(), Blocking(), KeyIndex()
    total = await database.count(Customer, mode & LISTED)
    async for page in pages(database, Customer, mode & LISTED, COLUMNS):
        tax_ids = await tax_ids_of(database, mode, page)
        for customer in page:
            profile, row = profile_of(customer, tax_ids[customer.id]), len(profiles)
            profiles.append(profile)
            blocking.add(profile, row)
            values.add(counted_values(profile), row)
        progress("Reading", len(profiles), total)
    progress("Pairing", 0, None)
    holders = {digest: len(rows) for digest, rows in values.drain()}
    population = Population(len(profiles), lambda *value: holders.get(hash(value), 1))
    pairs = blocking.pairs()
    stride = len(pairs) // _SAMPLE + 1
    rates = estimate_rates(map(profiles.pair, pairs[::stride]), stride, population)
    found = []
    for done, rows in enumerate(pairs):
        one, other = profiles.pair(rows)
        chance, reasons = score(one, other, population, rates)
        if chance >= min_score and reasons:
            found.append(Duplicate(one.id, other.id, chance, "; ".join(reasons)))
        if done % 5000 == 0:
            progress("Comparing", done, len(pairs))
    return sorted(found, key=lambda each: (-each.score, each.id, each.duplicate_id)), len(profiles)
