"""Compare two names word by word, in any order."""

import math
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz.distance import OSA, JaroWinkler

from gateway.customers.duplicates.evidence import NO_EVIDENCE, Evidence, Population

# Short forms that are no start of the full name.
_NICKNAMES = """
    robert:bob,bobby,robbie william:bill,billy,liam richard:dick,rick james:jim,jimmy,jamie
    john:jack,johnny michael:mike,mick thomas:tom,tommy joseph:joe,joey charles:charlie,chuck
    edward:ted,eddie anthony:tony andrew:andy,drew david:dave stephen:steve nicholas:nick
    daniel:danny henry:harry,hank lawrence:larry jacob:jake elizabeth:liz,beth,betty,lizzie
    margaret:maggie,meg,peggy katherine:kate,katie,kathy catherine:kate,cathy susan:sue,susie
    jennifer:jenny rebecca:becky patricia:patty,trish deborah:debbie victoria:vicky,tori
    alexander:sasha francisco:paco jose:pepe
"""
_FULL_AND_SHORT = {
    frozenset((full, short))
    for full, _, shorts in (entry.partition(":") for entry in _NICKNAMES.split())
    for short in shorts.split(",")
}
# Given and family names go together by language, so a pair is commoner than its words suggest.
_DEPENDENCE = 8


class Likeness(Enum):
    SAME = 0.8  # each with its chance among duplicates
    TYPO = 0.1
    SHORT_FORM = 0.04
    INITIAL = 0.03


class Agreement(Enum):
    UNKNOWN = auto()
    WHOLE = auto()  # no word contradicts another
    FAMILY_NAME = auto()
    GIVEN_NAME = auto()
    NONE = auto()


class NameComparison(NamedTuple):
    agreement: Agreement
    evidence: Evidence


@lru_cache(maxsize=65536)
def _likeness(one: str, other: str) -> Likeness | None:
    short, long = sorted((one, other), key=len)
    if one == other:
        return Likeness.SAME
    if len(short) == 1:
        return Likeness.INITIAL if long.startswith(short) and short.isascii() else None
    if not (one.isalpha() or other.isalpha()):
        return None
    distance = OSA.distance(one, other, score_cutoff=3)
    if len(long) >= 4 and (
        distance == 1 or (len(short) >= 5 and distance <= 3 and _is_close(one, other, distance))
    ):
        return Likeness.TYPO
    is_short_form = len(short) >= 3 and long.startswith(short)
    return Likeness.SHORT_FORM if is_short_form or {one, other} in _FULL_AND_SHORT else None


def _is_close(one: str, other: str, distance: int) -> bool:
    return JaroWinkler.similarity(one, other) >= (0.8 if distance == 2 else 0.9)


def _rejoined(name: tuple[str, ...], other: tuple[str, ...]) -> tuple[str, ...]:
    """Where `other` writes two of the words as one."""
    for place in range(len(name) - 1):
        parts = name[place : place + 2]
        joined = "".join(parts)
        if not any(each in other for each in parts) and any(
            OSA.distance(joined, each, score_cutoff=1) <= (len(joined) > 5) for each in other
        ):
            return (*name[:place], joined, *name[place + 2 :])
    return name


def _is_middle_initial(name: tuple[str, ...], place: int) -> bool:
    return (
        len(name[place]) == 1 and 0 < place < len(name) - 1 and min(len(name[0]), len(name[-1])) > 1
    )


def _is_feminine_form(one: str, other: str) -> bool:
    """As Daniela is of Daniel, and Maria of Mario."""
    return one.endswith("a") and other in (one[:-1], f"{one[:-1]}o") and len(other) > 3


def _aligned(one: tuple[str, ...], other: tuple[str, ...]) -> list[tuple[int, int, Likeness]]:
    options = [
        (mine, theirs, likeness)
        for mine, word in enumerate(one)
        for theirs, their_word in enumerate(other)
        if (likeness := _likeness(word, their_word))
    ]
    options = [
        (mine, theirs, likeness)
        for mine, theirs, likeness in options
        if not (theirs == 0 and _is_middle_initial(one, mine))
        and not (mine == 0 and _is_middle_initial(other, theirs))
    ]
    if _is_feminine_form(one[0], other[0]) or _is_feminine_form(other[0], one[0]):
        options = [each for each in options if each[:2] != (0, 0) or len(one) == 1]
    chosen: list[tuple[int, int, Likeness]] = []
    for option in sorted(options, key=lambda each: -each[2].value):
        if all(option[0] != each[0] and option[1] != each[1] for each in chosen):
            chosen.append(option)
    return sorted(chosen, key=lambda each: each[0])


def _weight(one: str, other: str, likeness: Likeness, population: Population) -> float:
    if likeness is Likeness.INITIAL:
        return 5 * _DEPENDENCE  # which is divided out again
    chance: float = likeness.value
    if likeness is Likeness.SAME:
        return chance / population.share("word", one)
    weight = chance / max(population.share("word", each) for each in (one, other))
    if likeness is Likeness.SHORT_FORM:
        return weight * 4
    # Where both spellings are in use, as Maria and Mario are, neither is a typo.
    users = min(population.holders("word", each) for each in (one, other))
    return weight * 4 / math.pow(max(1, users - 2), 1.5)


def of_two_generations(name: NameComparison) -> NameComparison:
    """A junior and a senior share their whole name."""
    if name.agreement is not Agreement.WHOLE:
        return name
    weight = name.evidence.if_same
    return NameComparison(Agreement.FAMILY_NAME, Evidence(0.01 * weight, weight, "similar name"))


def compare_names(
    one: tuple[str, ...], other: tuple[str, ...], population: Population, wrong_name_rate: float
) -> NameComparison:
    if not (one and other):
        return NameComparison(Agreement.UNKNOWN, NO_EVIDENCE)
    if one != other and (len(one) != 2 or len(other) != 2):
        one, other = _rejoined(one, other), _rejoined(other, one)
    pairs = _aligned(one, other)
    if all(likeness is Likeness.INITIAL for *_, likeness in pairs):
        wrong = wrong_name_rate ** (1 if min(len(one), len(other)) == 1 else 1.5)
        return NameComparison(Agreement.NONE, Evidence(wrong, 0.37))
    weights = [_weight(one[mine], other[theirs], how, population) for mine, theirs, how in pairs]
    best = sorted(weights, reverse=True)
    weight = best[0] * (max(best[1] / _DEPENDENCE, 1) if best[1:] else 1) * (2 if best[2:] else 1)
    has_last = any(mine == len(one) - 1 or theirs == len(other) - 1 for mine, theirs, _ in pairs)
    has_first = any(mine == 0 and theirs == 0 for mine, theirs, _ in pairs)
    if len(pairs) == min(len(one), len(other)) or (has_first and has_last):
        # Relatives share the family name, and the rest only by chance.
        related = 0.6 * (
            min(weights[0], weights[-1]) if pairs[1:] and not has_first else weights[-1]
        )
        if has_first and len(pairs) == 1 and len(one) != len(other):
            related *= 0.2  # a given name alone
        is_plain = len(one) == len(other) == len(pairs)
        is_same = is_plain and all(how is Likeness.SAME for *_, how in pairs)
        contradiction = 0.1 if len(pairs) < min(len(one), len(other)) else 1
        reason = "same name" if is_same else "similar name"
        return NameComparison(Agreement.WHOLE, Evidence(weight * contradiction, related, reason))
    if has_first:  # some languages put the family name there
        evidence = Evidence(weight * wrong_name_rate, 0.03 * weight + 0.37, "same first name")
        return NameComparison(Agreement.GIVEN_NAME, evidence)
    evidence = Evidence(weight * wrong_name_rate, 0.75 * weight, "same family name")
    return NameComparison(Agreement.FAMILY_NAME, evidence)
