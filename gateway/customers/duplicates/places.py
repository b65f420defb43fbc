"""Compare two addresses part by part."""

from rapidfuzz.distance import OSA

from gateway.customers.duplicates.evidence import NO_EVIDENCE, Evidence, Population, Subject
from gateway.customers.duplicates.profiles import Profile

SAME_ADDRESS, SIMILAR_ADDRESS = "same address", "similar address"
_NEAR = 0.75
_MOVED = 0.2  # the share of duplicates that have two homes


def _text_weight(subject: Subject, one: str, other: str, population: Population) -> float:
    if one == other:
        return 0.75 / population.share(subject, one)
    if subject == "postal_code":
        return 4 if OSA.distance(one, other, score_cutoff=1) == 1 else 0.06
    short, long = sorted((one, other), key=len)
    # A misspelt `Street` is not left out, and so stays at the end.
    spellings = (long, long[: len(short)]) if subject == "street" and len(short) >= 4 else (long,)
    if any(OSA.normalized_similarity(short, each, score_cutoff=_NEAR) for each in spellings):
        return 0.3 / max(population.share(subject, each) for each in (one, other))
    return 0.1


def _together(weights: list[float]) -> float:
    """Parts that go together, as a city and its postal code do, count for less than twice."""
    if len(weights) < 2:
        return weights[0] if weights else 1
    least, *_, most = sorted(weights)
    return float(most * (least**0.5 if least > 1 else least if most < 1 else 0.3))


def _street_weight(one: Profile, other: Profile, population: Population) -> float:
    """The lines may be swapped, and one may be missing."""
    best = [
        max(_text_weight("street", line, theirs, population) for theirs in other.lines)
        for line in (one.lines if other.lines else ())
    ]
    return _together(sorted(best)[-len(other.lines) :])


def _number_weight(one: Profile, other: Profile) -> float:
    mine, theirs = set(one.numbers), set(other.numbers)
    if not (mine and theirs):
        return 1
    return 25 if mine <= theirs or theirs <= mine else 5 if mine & theirs else 0.2


def compare_places(one: Profile, other: Profile, population: Population) -> Evidence:
    parts: list[tuple[Subject, str, str]] = [
        ("city", one.city, other.city),
        ("postal_code", one.postal_code, other.postal_code),
    ]
    area = _together([_text_weight(*part, population) for part in parts if part[1] and part[2]])
    street, number = _street_weight(one, other, population), _number_weight(one, other)
    if area == street == number == 1:
        return NO_EVIDENCE
    weight = area * street * number
    if street < 1 and number < 1:
        weight = min(weight, 1)  # a neighbour is as likely as a move
    reason = "same town" if area > 4 else ""
    if street > 1 and area * number >= 1:
        is_same = (one.lines, one.numbers) == (other.lines, other.numbers) and area >= 1
        reason = SAME_ADDRESS if is_same else SIMILAR_ADDRESS
    weight = (1 - _MOVED) * weight + _MOVED
    return Evidence(weight, weight, reason)
