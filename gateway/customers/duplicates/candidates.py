"""The likely duplicates of one customer, from a bounded number of index entries."""

from collections import defaultdict
from collections.abc import Sequence

from gateway.access.principal import Principal
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.duplicates.contacts import SAME_EMAIL, SAME_TAX_ID
from gateway.customers.duplicates.evidence import IMAGINED_CUSTOMERS, Population, Subject
from gateway.customers.duplicates.profiles import COLUMNS, Profile, plain_city, profile_of
from gateway.customers.duplicates.scoring import score
from gateway.customers.finding import LISTED
from gateway.customers.ranking.names import best_named
from gateway.customers.ranking.ranked_search import Match
from gateway.customers.ranking.relevance import Typed
from gateway.customers.tables import Customer, NameWord
from gateway.storage.conditions import Condition, Equal, In, Present, starting
from gateway.storage.database import Reader
from gateway.storage.distinct import bounded_counts
from gateway.storage.records import Record
from gateway.storage.statements import Select

LEAST_SCORE = 0.2
_PER_INDEX = 30  # the newest that share one value
_MOST_COUNTED = 500
_CITY_SAMPLE = 100
_COMMON = 0.005  # the least share that is assumed for a city, and for a value past that count


async def tax_ids_of(
    reader: Reader, mode: Condition, customers: Sequence[Customer]
) -> defaultdict[str, list[str]]:
    theirs = mode & In("customer_id", [each.id for each in customers])
    found = defaultdict(list)
    for each in await reader.select(Select(TaxId, theirs, ("customer_id", "value_key"))):
        found[each.customer_id or ""].append(each.value_key or "")
    return found


class Candidates:
    def __init__(self, reader: Reader, principal: Principal) -> None:
        self._reader = reader
        self._principal = principal
        self._mode = Equal(livemode=principal.livemode)

    async def matches(
        self, customer: Customer, wanted: int, columns: tuple[str, ...] | None
    ) -> list[Match]:
        """`customer` has all its columns, and need not be stored."""
        own = profile_of(customer, (await self._tax_ids([customer]))[customer.id])
        ids = await self._sharing_a_value(customer, own) - {customer.id}
        columns = columns and tuple(dict.fromkeys(COLUMNS + columns))
        those = self._mode & LISTED & In("id", sorted(ids))
        others = await self._reader.select(Select(Customer, those, columns)) if ids else []
        if not others:
            return []
        tax_ids = await self._tax_ids(others)
        profiles = [profile_of(each, tax_ids[each.id]) for each in others]
        population = await self._population(own, profiles, is_stored=customer.seq is not None)
        found = [
            Match(other, *score(own, profile, population))
            for other, profile in zip(others, profiles, strict=True)
        ]
        # Whoever fills in a form wants to hear of these, even under another name.
        found = [
            each
            for each in found
            if each.score >= LEAST_SCORE or {SAME_EMAIL, SAME_TAX_ID}.intersection(each.reasons)
        ]
        return sorted(found, key=lambda each: (-each.score, each.customer.seq))[:wanted]

    async def _tax_ids(self, customers: Sequence[Customer]) -> defaultdict[str, list[str]]:
        stored = [each for each in customers if each.seq is not None]
        if not (stored and self._principal.may_read(TaxId)):
            return defaultdict(list)
        return await tax_ids_of(self._reader, self._mode, stored)

    async def _sharing_a_value(self, customer: Customer, own: Profile) -> set[str]:
        ids = set()
        for column in ("email_canonical", "phone_ending", "street_key", "postal_compact"):
            if value := vars(customer)[column]:
                where = self._mode & Equal(**{column: value}) & LISTED
                newest = Select(Customer, where, ("id",), ("seq",), True, _PER_INDEX)
                ids |= {each.id for each in await self._reader.select(newest)}
        if mailbox := own.email.partition("@")[0]:
            for start in (f"{mailbox}@", f"{mailbox}+"):  # at any domain, and with any label
                where = self._mode & starting("email_canonical", start) & LISTED
                first = Select(
                    Customer, where, ("id",), ("email_canonical", "seq"), limit=_PER_INDEX
                )
                ids |= {each.id for each in await self._reader.select(first)}
        for number in own.tax_ids:
            where = self._mode & Equal(value_key=number) & Present("customer_id")
            holders = Select(TaxId, where, ("customer_id",), ("seq",), True, _PER_INDEX)
            ids |= {each.customer_id or "" for each in await self._reader.select(holders)}
        for name in filter(None, (own.name, own.person)):
            ends = list(dict.fromkeys((name[0], name[-1])))
            named = await best_named(
                self._reader, Typed(ends, ends), _PER_INDEX // 2, livemode=self._principal.livemode
            )
            ids.update(named[: 2 * _PER_INDEX])
            for word in ends:  # a rare word finds its holders, whatever the rest of the name is
                where, order = self._mode & Equal(word=word), ("neighbor", "name", "customer_id")
                having = Select(NameWord, where, ("customer_id",), order, limit=_PER_INDEX // 2)
                ids |= {each.customer_id for each in await self._reader.select(having)}
        return ids

    async def _population(
        self, own: Profile, others: list[Profile], *, is_stored: bool
    ) -> Population:
        """Scores once with no counts, to learn which values need one."""
        holders: defaultdict[tuple[Subject, str], int] = defaultdict(int)
        for other in others:
            score(own, other, Population(0, lambda *value: holders[value]))
        indexed = [value for value in holders if value[0] != "city"]
        customers, *counts = await bounded_counts(
            self._reader,
            [
                (Customer, self._mode, IMAGINED_CUSTOMERS),
                *((*self._index_of(*value), _MOST_COUNTED) for value in indexed),
            ],
        )
        if customers == IMAGINED_CUSTOMERS:  # counting the rest would take too long
            last = Select(Customer, columns=("seq",), order=("seq",), descending=True, limit=1)
            customers = (await self._reader.select(last))[0].seq
        common = int(customers * _COMMON)
        holders.update(dict.fromkeys(holders, common))
        for value, count in zip(indexed, counts, strict=True):
            holders[value] = (
                count + (not is_stored) if count < _MOST_COUNTED else max(count, common)
            )
        if cities := [value for subject, value in holders if subject == "city"]:
            sample = await self._newest_cities()
            for city in cities:  # the two in question may be in the sample
                seen = (sample.count(city) - 2) * customers // max(len(sample), 1)
                holders["city", city] = max(common, seen + 2)
        return Population(customers, lambda *value: holders[value])

    async def _newest_cities(self) -> list[str]:
        """No index has a city as it is compared, and a local shop's customers all share one."""
        order = ("created", "seq")
        newest = Select(Customer, self._mode & LISTED, ("city_key",), order, True, _CITY_SAMPLE)
        return [plain_city(each.city_key or "") for each in await self._reader.select(newest)]

    def _index_of(self, subject: Subject, value: str) -> tuple[type[Record], Condition]:
        if subject == "word":
            return NameWord, self._mode & Equal(word=value)
        if subject == "tax_id":
            return TaxId, self._mode & Equal(value_key=value)
        if subject == "street":
            return Customer, self._mode & starting("street_key", f"{value} ")
        column = {"email": "email_canonical", "phone": "phone_ending"}.get(subject)
        return Customer, self._mode & Equal(**{column or "postal_compact": value})
