"""Find customers by the words of their names, at a cost that hardly grows with their number."""

from itertools import product

from gateway.customers.ranking.relevance import Typed, relevance_of_text
from gateway.customers.ranking.typos import SHORT, typos_between, words_like
from gateway.customers.tables import NameWord
from gateway.storage.conditions import AnyOf, Condition, Equal, In, starting
from gateway.storage.database import Reader
from gateway.storage.distinct import counts_in_index
from gateway.storage.statements import Select

_NAMES_PER_STRETCH = 200
_MOST_CUSTOMERS = 1000
_KEY = ("word", "neighbor", "name")


def _tests(column: str, typed: str, like: list[str]) -> list[Condition]:
    """A short word starts too many others to list them."""
    listed: list[Condition] = [In(column, like)] if like else []
    return [starting(column, typed), *listed] if len(typed) < SHORT else listed


async def _stretches(reader: Reader, mode: Condition, words: list[str]) -> list[Condition]:
    """Better matches have a stretch of their own, so that worse ones cannot crowd them out."""
    if len(words) == 1:
        (word,) = words
        like = await words_like(reader, mode, word)
        near = [[each for each in like if typos_between(word, each) == n] for n in (1, 2)]
        return [Equal(word=word), starting("word", word), *(In("word", n) for n in near if n)]
    one, other = sorted(words, key=len)[-2:]
    like_one, like_other = [await words_like(reader, mode, each) for each in (one, other)]
    stretches: list[Condition] = [Equal(word=words[0], neighbor=words[1], name=" ".join(words))]
    for (word, like_word), (neighbor, like_neighbor) in (
        ((one, like_one), (other, like_other)),
        ((other, like_other), (one, like_one)),
    ):
        stretches.append(Equal(word=word, neighbor=neighbor))
        tests = _tests("word", word, like_word), _tests("neighbor", neighbor, like_neighbor)
        stretches += [first & second for first, second in product(*tests)]
    return stretches


async def best_named(reader: Reader, typed: Typed, wanted: int, *, livemode: bool) -> list[str]:
    """The IDs of the customers that have one of the best names, which are at least `wanted`."""
    mode = Equal(livemode=livemode)
    stretches = [mode & each for each in await _stretches(reader, mode, typed.words)]
    rows = await counts_in_index(reader, NameWord, stretches, _KEY, _NAMES_PER_STRETCH)
    by_name = {row[2]: row for row in sorted(map(tuple, rows))}
    scored = ((relevance_of_text(typed, "name", name.split()), name) for name in by_name)
    chosen, count = [], 0
    for _, name in sorted((-found.score, name) for found, name in scored if found):
        *key, customers = by_name[name]
        chosen.append(mode & Equal(**dict(zip(_KEY, key, strict=True))))
        # One customer can have several of the names.
        if (count := count + customers) >= 2 * wanted:
            break
    # Only the last name can be that common, and it must not crowd out the better ones.
    parts = [chosen[:-1], chosen[-1:]] if count > _MOST_CUSTOMERS else [chosen]
    ids = []
    for part in filter(None, parts):
        order = ("customer_id",) if len(part) == 1 else ()  # the same ones on both databases
        theirs = Select(NameWord, AnyOf(part), ("customer_id",), order, limit=_MOST_CUSTOMERS)
        ids += [each.customer_id for each in await reader.select(theirs)]
    return ids
