"""Which typos are forgiven, and which stored words a typed word may stand for."""

import string
from functools import cache

from rapidfuzz.distance import OSA

from gateway.customers.tables import NameWord
from gateway.storage.conditions import Condition
from gateway.storage.database import Reader
from gateway.storage.distinct import values_in_index

# The lengths from which a word may have one typo, and two.
SHORT, LONG = 4, 8
_HEAD = 5
_MOST_COMPLETIONS = 100
_END_OF_ALPHABETS = 0x1100  # later scripts have too many characters to try each


def typos_between(typed: str, stored: str) -> int | None:
    """None for more than are forgiven. Swapped neighbours count as one; a number has none."""
    length = max(len(typed), len(stored))
    forgiven = 0 if length < SHORT or typed.isdigit() else 1 if length < LONG else 2
    distance = OSA.distance(typed, stored, score_cutoff=forgiven)
    return distance if distance <= forgiven else None


@cache
def _alphabet(block: int) -> str:
    if block <= 1:
        return string.ascii_lowercase
    letters = map(chr, range(block * 128, (block + 1) * 128))
    return "".join(each for each in letters if each.isalpha() and each == each.lower())


def one_typo_away(word: str) -> set[str]:
    blocks = sorted({ord(each) // 128 for each in word if ord(each) < _END_OF_ALPHABETS})
    letters = "".join(map(_alphabet, blocks[:2]))
    near = set()
    for place in range(len(word) + 1):
        head, tail = word[:place], word[place:]
        near |= {head + tail[1:], head + tail[1:2] + tail[:1] + tail[2:]}
        near.update(head + letter + rest for letter in letters for rest in (tail, tail[1:]))
    return near


async def words_like(reader: Reader, mode: Condition, typed: str) -> list[str]:
    """The words of stored names that are near this one, or, unless it is short, start with it."""
    exact: set[str] = {typed}
    starts: set[str] = {typed} if len(typed) >= SHORT else set()
    if len(typed) < SHORT - 1:
        return []
    if len(typed) >= LONG - 1 and not typed.isdigit():
        # Too many words are two typos away to try each. One typo may be in the head.
        starts.update(each[:_HEAD] for each in one_typo_away(typed[: _HEAD + 1]))
    elif not typed.isdigit():
        exact |= one_typo_away(typed)
    found = await values_in_index(
        reader,
        NameWord,
        mode,
        "word",
        exact=sorted(exact),
        starts=sorted(starts),
        most_per_start=_MOST_COMPLETIONS,
    )
    return [each for each in found if each.startswith(typed) or typos_between(typed, each)]
