"""Which pairs a scan compares: those that share a key that few others have."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations

from gateway.customers.duplicates.evidence import Subject
from gateway.customers.duplicates.profiles import Profile
from gateway.customers.spellings import PHONE_ENDING
from gateway.text import digits

_BUCKETS = 256
_MAILBOX_END = 4
_STREET_START = 6  # letters, since a typo is less likely in a few than in all
# A larger group is passed over. Its duplicates share some other key too.
_LARGEST_STRONG_GROUP, _LARGEST_WEAK_GROUP = 60, 8
# A short list has time for larger groups: up to this many divided by its length.
_SPARE_PAIRS = 200_000


class KeyIndex:
    """Rows by the hash of a key, at twelve bytes an entry. A dict would take ten times that."""

    def __init__(self) -> None:
        self._buckets = [(array("q"), array("I")) for _ in range(_BUCKETS)]

    def add(self, keys: Iterable[Hashable], row: int) -> None:
        for digest in set(map(hash, keys)):
            digests, rows = self._buckets[digest % _BUCKETS]
            digests.append(digest)
            rows.append(row)

    def drain(self) -> Iterator[tuple[int, list[int]]]:
        """Each hash that several rows have, with those rows in rising order."""
        while self._buckets:
            groups = defaultdict(list)
            for digest, row in zip(*self._buckets.pop(), strict=True):
                groups[digest].append(row)
            yield from (each for each in groups.items() if len(each[1]) > 1)


def counted_values(profile: Profile) -> Iterator[tuple[Subject, str]]:
    yield from (("word", word) for word in profile.name + profile.person)
    yield from (("street", line) for line in profile.lines)
    yield from (("tax_id", number) for number in profile.tax_ids)
    yield "email", profile.email
    yield "phone", profile.phone[-PHONE_ENDING:]
    yield "city", profile.city
    yield "postal_code", profile.postal_code


def _strong_keys(profile: Profile) -> list[tuple[str, ...]]:
    street, number = "".join(profile.lines[:1]), "".join(profile.numbers[:1])
    keys = [
        ("email", profile.email),
        ("phone", profile.phone[-PHONE_ENDING - 1 :]),
        ("house", street, number, profile.postal_code or profile.city or "-"),
        *(("tax ID", each) for each in profile.tax_ids),
    ]
    return list(filter(all, keys))


def _weak_keys(profile: Profile) -> list[tuple[str, ...]]:
    number, code, city = "".join(profile.numbers[:1]), profile.postal_code, profile.city
    mailbox, _, domain = profile.email.partition("@")
    around = domain and domain + digits(mailbox)  # what similar emails have in common
    keys: list[tuple[str, ...]] = [
        ("mailbox", mailbox),
        # A typo in a long mailbox leaves one end as it was.
        ("mailbox start", mailbox[:_MAILBOX_END], around),
        ("mailbox end", mailbox[-_MAILBOX_END:], around),
        ("number", code, number),
        ("town number", city, number),
    ]
    starts = [line[:_STREET_START] for line in profile.lines]
    if len(starts) == 2:
        keys.append(("lines", *sorted(line[:3] for line in starts)))
    for line in starts:
        keys += [
            ("street", line, code),
            ("town", line, city),
            ("door", line, number, code[:1] or "-"),
        ]
    for name in filter(None, (profile.name, profile.person)):
        keys.append(("name", *sorted({name[0], name[-1]})))
        keys.append(("sender", name[-1], name[0][0], around))
        for word, other in ((name[0], name[-1]), (name[-1], name[0])):
            keys += [
                ("area", code, word[:3]),
                ("local", city, word, other[0]),
                *(("resident", line, word) for line in starts),
                ("occupant", number, word[:4], other[0]),
                ("caller", profile.phone[-PHONE_ENDING:], word[0]),
            ]
    return list(filter(all, keys))


class Blocking:
    def __init__(self) -> None:
        self._strong, self._weak, self._copies = KeyIndex(), KeyIndex(), KeyIndex()
        self._rows = 0

    def add(self, profile: Profile, row: int) -> None:
        self._rows += 1
        self._strong.add(_strong_keys(profile), row)
        self._weak.add(_weak_keys(profile), row)
        self._copies.add([profile[1:]] if any(profile[1:]) else [], row)

    def _pairs_with_repeats(self) -> Iterator[tuple[int, int]]:
        affordable = min(_SPARE_PAIRS // max(self._rows, 1), _LARGEST_STRONG_GROUP // 2)
        for index, largest in (
            (self._strong, _LARGEST_STRONG_GROUP),
            (self._weak, max(_LARGEST_WEAK_GROUP, affordable)),
        ):
            for _, rows in index.drain():
                yield from combinations(rows, 2) if len(rows) <= largest else ()
        for _, rows in self._copies.drain():  # however many they are, each meets the first
            yield from ((rows[0], row) for row in rows[1:])

    def pairs(self) -> "array[int]":
        """Each once, as the earlier row in the high 32 bits and the later in the low."""
        buckets = [array("q") for _ in range(_BUCKETS)]
        for earlier, later in self._pairs_with_repeats():
            buckets[earlier % _BUCKETS].append(earlier << 32 | later)
        distinct = array("q")
        while buckets:
            distinct.extend(sorted(set(buckets.pop())))
        return distinct
