"""How well a typed text matches a customer."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from rapidfuzz.distance import OSA

from gateway.customers.ranking.typos import typos_between
from gateway.customers.spellings import (
    MOST_WORDS,
    as_typed,
    dialled_forms,
    international_digits,
    is_phone_like,
    plain_words,
)
from gateway.customers.substrings import PART_OF_AN_ID, unpasted
from gateway.customers.tables import Customer
from gateway.text import counted, digits, fold, loosen, words

COLUMNS = (
    "seq", "id", "name", "individual_name", "business_name", "shipping", "email_canonical",
    "phone", "country_key", "external_ids", "tags",
)  # fmt: skip
_SHORTEST_PHONE = 7


class Level(IntEnum):
    """Each has a fifth of the scale from 0 to 1, so that no match passes a better kind."""

    NEAR = 1
    PART = 2
    PREFIX = 3
    WORD = 4
    EXACT = 5


_REASONS = {
    Level.EXACT: "same {}",
    Level.WORD: "whole word in {}",
    Level.PREFIX: "start of a word in {}",
    Level.PART: "part of {}",
}


@dataclass(frozen=True, slots=True)
class Relevance:
    score: float
    reason: str
    matched: str = ""  # which keeps customers of one name together

    @property
    def level(self) -> int:
        return int(self.score * 5 + 1e-9)


@dataclass(frozen=True, slots=True)
class Typed:
    pieces: list[str]  # what stands between spaces
    words: list[str]

    @classmethod
    def of(cls, text: str) -> "Typed":
        text = as_typed(text).strip().removeprefix("tel:")
        pieces = [loosen(fold(unpasted(each))).strip("\"'()") for each in text.split()]
        pieces = list(filter(None, pieces))[:MOST_WORDS]
        if emails := [each for each in pieces if "@" in each[1:-1]]:
            return cls(emails[:1], emails[:1])  # a name beside it adds nothing
        number = international_digits(text)
        if number and is_phone_like(text) and len(digits(text)) >= _SHORTEST_PHONE:
            return cls([number], [number])
        return cls(pieces, plain_words(text) or pieces)


@lru_cache(maxsize=4096)
def _word_level(typed: str, stored: str) -> tuple[Level, int] | None:
    """With the number of typos, negated so that the greater is the better."""
    if typed in stored:
        is_prefix = stored.startswith(typed)
        return Level.WORD if typed == stored else Level.PREFIX if is_prefix else Level.PART, 0
    typos = typos_between(typed, stored)
    return (Level.NEAR, -typos) if typos else None


def relevance_of_text(typed: Typed, label: str, stored: list[str]) -> Relevance | None:
    """`stored` has the words of one field. Each typed word must match one of them."""
    line, sought = " ".join(stored), " ".join(typed.words)
    if line == sought:
        return Relevance(1, _REASONS[Level.EXACT].format(label), line)
    level, typos = Level.WORD, 0
    for word in typed.words:
        best = max(filter(None, (_word_level(word, each) for each in stored)), default=None)
        if best is None and "name" in label and word in "".join(stored):
            best = Level.PART, 0  # typed without a space or hyphen
        if best is None:
            return None
        level, typos = min(level, best[0]), typos - best[1]
    likeness = max(
        OSA.normalized_similarity(sought, line),
        OSA.normalized_similarity(" ".join(reversed(typed.words)), line) * 0.99,
    )
    within_level = (likeness + ("name" in label)) / 2 / max(typos, 1)
    reason = _REASONS.get(level, f"{{}} with {counted(typos, 'typo')}").format(label)
    return Relevance(round((level + 0.95 * within_level) / 5, 4), reason, line)


def _fields(typed: Typed, customer: Customer) -> Iterator[tuple[str, list[str]]]:
    for label, name in customer.names().items():
        yield label, words(loosen(fold(as_typed(name))))
    if email := loosen(customer.email_canonical or ""):
        yield "email", [email] if "@" in typed.words[0] else words(email)
    if customer.phone and any(map(digits, typed.words)):
        for number in (
            digits(customer.phone),
            *dialled_forms(customer.phone, customer.country_key),
        ):
            yield "phone", [number]
    for label, values in (("external ID", customer.external_ids.values()), ("tag", customer.tags)):
        for value in (loosen(fold(each)) for each in values):
            yield label, words(value) or [value]
            yield label, [value] if len(typed.words) == 1 else []
            yield label, [digits(value)] if is_phone_like(value) else []


def relevance(typed: Typed, customer: Customer) -> Relevance | None:
    id, fields = customer.id.lower(), list(_fields(typed, customer))
    if typed.pieces == [id]:
        return Relevance(1, _REASONS[Level.EXACT].format("ID"))
    if len(typed.pieces[0]) >= PART_OF_AN_ID and typed.pieces[0] in id:
        fields.append(("ID", [id] if len(typed.words) == 1 else words(id)))
    if len(typed.words) > 1:
        fields.append(("several fields", [word for _, stored in fields for word in stored] + [""]))
    found = (relevance_of_text(typed, label, stored) for label, stored in fields if stored)
    return max(filter(None, found), key=lambda each: each.score, default=None)
