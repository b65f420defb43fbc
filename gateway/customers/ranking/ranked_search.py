"""Gather candidates from the indexes, the likeliest first, until there are enough good ones."""

from collections import defaultdict
from dataclasses import dataclass

from gateway.access.principal import Principal
from gateway.customers.filters import FilterReader
from gateway.customers.finding import LISTED
from gateway.customers.ranking.identifiers import by_identifier
from gateway.customers.ranking.names import best_named
from gateway.customers.ranking.relevance import COLUMNS, Level, Relevance, Typed, relevance
from gateway.customers.ranking.typos import SHORT
from gateway.customers.spellings import as_typed
from gateway.customers.substrings import in_search_text, may_contain
from gateway.customers.tables import Customer
from gateway.storage.conditions import All, Condition, In, Like
from gateway.storage.database import Database
from gateway.storage.statements import Select

LONGEST_TEXT = 200  # what follows is passed over
_NEWEST = 200  # of the customers that hold a common substring


@dataclass(slots=True)
class Match:
    customer: Customer
    score: float
    reasons: list[str]


class RankedSearch:
    def __init__(
        self, database: Database, principal: Principal, text: str, columns: tuple[str, ...] | None
    ) -> None:
        self._database = database
        self._principal = principal
        self._text = as_typed(text[:LONGEST_TEXT]).replace("\0", " ").strip().removeprefix("#")
        self._typed = Typed.of(self._text)
        self._columns = columns and tuple(dict.fromkeys(COLUMNS + columns))
        self._customers: dict[str, Customer] = {}
        self._found: defaultdict[str, list[Relevance]] = defaultdict(list)

    async def best(self, wanted: int) -> list[Match]:
        typed, database = self._typed, self._database
        if not typed.pieces or not wanted:
            return []
        ids = await best_named(database, typed, wanted, livemode=self._principal.livemode)
        async for id, how in by_identifier(database, self._principal, self._text):
            self._found[id].append(how)
        if ids := [*ids, *self._found]:
            await self._judge(In("id", ids))
        if sum(each[0].level >= Level.WORD for each in self._ranked()) < wanted:
            if await self._judge_holders(*typed.pieces) == _NEWEST:
                line = f"\n{' '.join(typed.pieces)}\n"
                whole = Like("search_text", ["", line, ""])
                await self._judge(await may_contain(database, line) & whole, _NEWEST)
            if not self._ranked():
                await self._judge_by_halves()
        else:
            await self._judge_tagged(wanted)
        matches = []
        for best, _, id in self._ranked()[:wanted]:
            reasons = sorted(self._found[id], key=lambda each: -each.score)
            words = list(dict.fromkeys(each.reason for each in reasons))
            matches.append(Match(self._customers[id], best.score, words))
        return matches

    def _ranked(self) -> list[tuple[Relevance, int, str]]:
        """Equals go by the matched text, and then the newest first."""
        found = [
            (max(self._found[id], key=lambda each: each.score), customer.seq, id)
            for id, customer in self._customers.items()
            if self._found.get(id)
        ]
        return sorted(found, key=lambda each: (-each[0].score, each[0].matched, -each[1]))

    async def _judge(self, where: Condition, newest: int | None = None) -> int:
        where = self._principal.sees(Customer) & LISTED & where
        order = ("created", "seq") if newest else ()
        found = await self._database.select(
            Select(Customer, where, self._columns, order, descending=True, limit=newest)
        )
        for customer in found:
            is_new = self._customers.setdefault(customer.id, customer) is customer
            if is_new and (how := relevance(self._typed, customer)):
                self._found[customer.id].append(how)
        return len(found)

    async def _judge_holders(self, *pieces: str) -> int:
        few = await may_contain(self._database, *pieces)
        if isinstance(few, In) and not few.values:
            return 0
        return await self._judge(few & All(list(map(in_search_text, pieces))), _NEWEST)

    async def _judge_tagged(self, wanted: int) -> None:
        """The same tag beats whole words in names, however many of those there are."""
        reader = FilterReader(self._database, livemode=self._principal.livemode)
        await self._judge(await reader.read({"tags": {"any": [self._text]}}), wanted)

    async def _judge_by_halves(self) -> None:
        """For a typo outside the names: one half of the longest word is likely to be right."""
        word = max(self._typed.words, key=len)
        if len(word) >= SHORT and not word.isdigit():
            size = max(3, (len(word) - 1) // 2)
            for half in (word[:size], word[-size:]):
                await self._judge_holders(half)
