"""From a filter tree to a condition on the customers table.

A tree is the `CustomerFilter` input as a dict. The search language adds three tests that the input
lacks: `mentions`, `has_metadata`, and `words` on a text.
"""

import re
from typing import Any

from gateway.customers.tables import SORTED_CHARACTERS, Customer, MetadataEntry, metadata_digest
from gateway.errors import BadInput, LimitExceeded
from gateway.storage.conditions import (
    ALWAYS,
    NEVER,
    All,
    AnyOf,
    Compare,
    Condition,
    Equal,
    HasKey,
    HasRow,
    In,
    Like,
    ListedIn,
    Not,
    Operator,
    Present,
    refuse_nul,
)
from gateway.storage.database import Database
from gateway.stripe_link.states import in_state
from gateway.text import camel_case, digits, fold, loosen, words

Tree = dict[str, Any]

MOST_TESTS, DEEPEST = 100, 12
# A shorter word would turn up in random IDs by chance, so it must be the whole ID.
_PART_OF_AN_ID = 6
_LONGEST_OPERAND = 5000
_TIME_OPERATORS: dict[str, Operator] = {"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}
_TEXTS = ("email", "name", "phone", "country")


class PartialMap(dict[str, Any]):
    """A map that lacks some of the keys written in it, since their variables were left out."""

    missing: list[str]


class FilterReader:
    def __init__(self, database: Database, *, livemode: bool) -> None:
        self._database = database
        self._mode = Equal(livemode=livemode)
        self._tests = 0
        self.tested: set[str] = set()

    async def read(self, tree: Tree, path: str = "filter", depth: int = 1) -> Condition:
        if depth > DEEPEST:
            raise LimitExceeded("The filter or query is nested too deeply", None, DEEPEST)
        parts = []
        for name, operand in tree.items():
            at = f"{path}.{camel_case(name)}"
            _require(operand, at)
            self.tested.add(name)
            parts.append(await self._part(name, operand, at, depth))
        return All(parts)

    async def _part(self, name: str, operand: Any, path: str, depth: int) -> Condition:
        if name == "not_":
            return Not(await self.read(operand, path, depth + 1))
        if name in ("and_", "or_"):
            branches = [await self.read(tree, path, depth + 1) for tree in operand]
            return All(branches) if name == "and_" else AnyOf(branches)
        if name == "metadata_":
            if isinstance(operand, PartialMap):  # with a test fewer, it would match strangers
                at = f"{path}.{operand.missing[0]}"
                raise BadInput(f"`{at}` has no value. Was a variable left out?")
            return All([await self._metadata(key, value, path) for key, value in operand.items()])
        if not isinstance(operand, dict):
            self._count(operand, path)
            return await self._simple(name, operand)
        if not operand:
            raise BadInput(f"`{path}` has no test in it. Was a variable left out?")
        parts = []
        for test, value in operand.items():
            self._count(value, f"{path}.{camel_case(test)}")
            if name in _TEXTS:
                parts.append(await self._text(name, test, value))
            else:
                parts.append(Compare(name, _TIME_OPERATORS[test], value))
        return All(parts)

    def _count(self, operand: object, path: str) -> None:
        _require(operand, path)
        self._tests += 1
        if self._tests > MOST_TESTS:
            raise LimitExceeded("The filter or query has too many tests", None, MOST_TESTS)
        if isinstance(operand, str):
            refuse_nul(operand)
            if len(operand) > _LONGEST_OPERAND:
                raise LimitExceeded(f"`{path}` has too many characters", None, _LONGEST_OPERAND)

    async def _simple(self, name: str, operand: Any) -> Condition:
        match name:
            case "ids":
                return In("id", operand)
            case "deleted":
                return Present("deleted_at") if operand else Equal(deleted_at=None)
            case "test_clock":
                return Equal(test_clock_id=operand)
            case "stripe_state":
                return in_state(operand, self._mode)
            case "has_metadata":
                return HasKey("metadata_", operand)
            case "mentions":
                return await self._mentions(operand)
        return Equal(**{name: operand})

    async def _metadata(self, key: str, value: str, path: str) -> Condition:
        self._count(value, f"{path}.{key}")
        refuse_nul(key)
        entry = self._mode & Equal(digest=metadata_digest(key, value))
        few = await self._narrowed(ListedIn("id", MetadataEntry, "customer_id", entry))
        return few & HasRow(MetadataEntry, "customer_id", entry)

    async def _text(self, name: str, test: str, operand: Any) -> Condition:
        column = f"{name}_key"
        if test == "is_null":
            return Equal(**{column: None}) if operand else Present(column)
        if test == "in_":
            return In(column, [fold(value) for value in operand])
        text = fold(operand)
        if test == "words" and name == "name" and words(text):
            in_order = Like("name_words", ["", *(f" {word} " for word in words(text)), ""])
            return await self._containing(*words(text)) & in_order
        if test == "words" and name == "phone" and digits(text):
            return await self._containing(digits(text)) & _same_phone(text)

        patterns = {"starts_with": [text, ""], "ends_with": ["", text], "contains": ["", text, ""]}
        exact = Like(column, patterns[test]) if test in patterns else Equal(**{column: text})
        if name == "country" or (name == "email" and test not in patterns):
            return exact
        if name == "phone" or test in ("ends_with", "contains"):
            return await self._containing(text) & exact
        indexed, start = ("email_key", text)
        if name == "name":
            indexed, start = ("name_sort", loosen(text)[:SORTED_CHARACTERS])
        return await self._narrowed(_starting(indexed, start)) & exact

    async def _mentions(self, word: str) -> Condition:
        spellings = {loosen(fold(word))}
        if re.fullmatch(r"[\d\s().+/-]+", word) and digits(word):
            spellings.add(digits(word))
        return AnyOf(
            [await self._containing(each) & _in_search_text(each) for each in sorted(spellings)]
        )

    # An index finds a rare value at once, and a scan in page order a common one. Neither planner
    # can tell which a value is, so the index is asked first; its answer only ever narrows a test.

    async def _narrowed(self, indexed: Condition) -> Condition:
        return _among(await self._database.narrow(Customer, self._mode & indexed))

    async def _containing(self, *folded: str) -> Condition:
        pieces = [piece for piece in map(loosen, folded) if len(piece) >= 3]
        return _among(await self._database.narrow_by_substrings(pieces)) if pieces else ALWAYS


def _require(operand: object, path: str) -> None:
    if operand is None:
        raise BadInput(f"`{path}` is null. Give a value, leave it out, or test with `isNull`.")


def _among(seqs: list[int] | None) -> Condition:
    return ALWAYS if seqs is None else In("seq", seqs)


def _starting(column: str, start: str) -> Condition:
    below = start.rstrip("\ud7ff\U0010ffff")  # the characters that have no next one
    if not below:
        return Present(column)
    return Compare(column, ">=", start) & Compare(column, "<", below[:-1] + chr(ord(below[-1]) + 1))


def _same_phone(text: str) -> Condition:
    groups = [f" {group} " for group in words(text)]
    whole = Like("phone_words", ["", f" {digits(text)} "])
    return AnyOf([whole, Like("phone_words", ["", *groups, ""])])


def _in_search_text(word: str) -> Condition:
    if not word:
        return NEVER
    if len(word) >= _PART_OF_AN_ID:
        return Like("search_text", ["", word, ""])
    return AnyOf(
        [Like("search_text", ["", word, "\n", ""]), Like("search_text", ["", f"\n{word}"])]
    )
