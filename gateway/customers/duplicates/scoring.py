"""The chance that two customers are one, by Fellegi and Sunter's method.

Each field's outcome multiplies the odds. Their method knows duplicates and strangers. Relatives and
colleagues are a third class here, since they share an address or a mailbox as duplicates do.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import prod

from gateway.customers.duplicates.contacts import compare_emails, compare_phones, compare_tax_ids
from gateway.customers.duplicates.evidence import Evidence, Population
from gateway.customers.duplicates.names import Agreement, compare_names, of_two_generations
from gateway.customers.duplicates.places import compare_places
from gateway.customers.duplicates.profiles import Profile


@dataclass(frozen=True, slots=True)
class Rates:
    duplicates: float = 0.2  # that a customer has, on average
    relatives: float = 0.2
    wrong_name: float = 0.02  # the share of duplicates in which one part of the name is another


USUAL = Rates()


def _compare(
    one: Profile, other: Profile, population: Population, rates: Rates
) -> tuple[Agreement, list[Evidence]]:
    # Two people at one business differ by their individual names.
    names = [(one.person or one.name, other.person or other.name)]
    if bool(one.person) != bool(other.person):
        names.append((one.name, other.name))
    name = max(
        (compare_names(*pair, population, rates.wrong_name) for pair in names),
        key=lambda each: each.evidence.if_same,
    )
    if one.generation and other.generation and one.generation != other.generation:
        name = of_two_generations(name)
    return name.agreement, [
        name.evidence,
        compare_emails(one, other, population, name),
        compare_phones(one, other, population),
        compare_places(one, other, population),
        compare_tax_ids(one, other, population),
    ]


def score(
    one: Profile, other: Profile, population: Population, rates: Rates = USUAL
) -> tuple[float, list[str]]:
    """With what the two have in common."""
    if other[1:] < one[1:]:  # so that a pair has one score
        one, other = other, one
    _, evidence = _compare(one, other, population, rates)
    same = rates.duplicates * prod([each.if_same for each in evidence])
    related = rates.relatives * prod([each.if_related for each in evidence])
    chance = same / (same + related + population.size)
    return round(chance, 4), [each.reason for each in evidence if each.reason]


def estimate_rates(
    pairs: Iterable[tuple[Profile, Profile]], stride: int, population: Population
) -> Rates:
    """From every `stride`th candidate pair, by the names of those that surely belong together.

    Another given name is a relative or a mistake. Another family name beside the same given name is
    hardly ever a relative, so such pairs show how common mistakes are in this list.
    """
    seen: Counter[Agreement] = Counter()
    for pair in pairs:
        agreement, (_, *others) = _compare(*pair, population, USUAL)
        if prod([each.if_same for each in others]) > population.size:
            seen[agreement] += stride
    given, family = seen[Agreement.FAMILY_NAME], seen[Agreement.GIVEN_NAME]
    mistakes = min(given, 2 * family) + min(family, 2 * given)
    duplicates = seen[Agreement.WHOLE] + mistakes
    relatives = given + family + seen[Agreement.NONE] - mistakes

    def smoothed(count: float, among: float, usual: float, weight: float) -> float:
        return (count + usual * weight) / (among + weight)

    return Rates(
        max(smoothed(2 * duplicates, population.customers, USUAL.duplicates, 200), 0.01),
        smoothed(2 * relatives, population.customers, USUAL.relatives, 200),
        smoothed(mistakes / 2, duplicates, USUAL.wrong_name, 100),
    )
