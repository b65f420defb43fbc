"""Find the stored customer that a row means."""

from collections import defaultdict
from collections.abc import Iterator

from gateway.customers.erasure import erasure_keys
from gateway.customers.tables import Customer, ExternalId
from gateway.imports import keys
from gateway.imports.batch import ERASED, Batch, Group
from gateway.imports.records import ImportRecord, Skipped
from gateway.storage.conditions import Equal
from gateway.writes.problems import Code, Problem, Refused


def _erasure_keys(item: ImportRecord) -> Iterator[tuple[str, ...]]:
    # An erased customer's own ID finds its tombstone, and another ID means another record.
    return erasure_keys(keys.external_ids(item), None if item.id else keys.email_key(item))


class Matches:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self.customers: dict[str | None, Customer] = {}
        self.by_external_id: dict[tuple[str, str], str] = {}
        self.by_email: defaultdict[str | None, list[Customer]] = defaultdict(list)
        self.row_marks: dict[int, str] = {}  # for keyless items, by id()

    async def read(self, groups: list[Group]) -> None:
        batch, items = self._batch, [item for group in groups for item in group]
        keyless = list(filter(keys.is_keyless, items))
        self.row_marks = {id(item): batch.mark_digest(keys.fingerprint(item)) for item in keyless}
        await batch.prepare_common(groups, self.row_marks.values())
        await batch.find_erased(key for item in items for key in _erasure_keys(item))
        values = defaultdict(list)
        for item in items:
            for system, value in keys.external_ids(item).items():
                values[system].append(value)
        for system, wanted in values.items():
            for each in await batch.read(ExternalId, "value", wanted, where=Equal(system=system)):
                self.by_external_id[system, each.value] = each.customer_id
        for other in await batch.read(
            Customer, "email_key", map(keys.email_key, items), ("id", "email_key", "deleted_at")
        ):
            self.by_email[other.email_key].append(other)
        ids = [
            *(item.id for item in items),
            *self.by_external_id.values(),
            *(each.id for item in keyless for each in self.by_email.get(keys.email_key(item), ())),
            *(batch.marked(digest).get("customer") for digest in self.row_marks.values()),
        ]
        self.customers = await batch.lock(Customer, "id", ids)

    def imported_before(self, item: ImportRecord) -> Customer | None:
        """The customer of this very row, even if its email has changed since."""
        digest = self.row_marks.get(id(item))
        return self.customers.get(self._batch.marked(digest).get("customer")) if digest else None

    def find(self, item: ImportRecord) -> Customer | None:
        found = self._find(item)
        by_email = found is None or id(item) in self.row_marks
        if by_email and not item.is_export and self._batch.any_erased(_erasure_keys(item)):
            raise Skipped(ERASED)
        return found

    def _find(self, item: ImportRecord) -> Customer | None:
        if item.id is not None:
            return self.customers.get(item.id)
        if known_as := keys.external_ids(item):
            return self.customers.get(
                next(filter(None, map(self.by_external_id.get, known_as.items())), None)
            )
        alike = self.by_email.get(keys.email_key(item), [])
        alike = [each for each in alike if not each.deleted_at] or alike[:1]
        if len(alike) > 1 and not self.imported_before(item):
            ids = ", ".join(each.id for each in alike[:3])
            message = f"Several customers have this email ({ids}). Give the row the ID of one."
            raise Refused([Problem(Code.AMBIGUOUS, ("email",), message)])
        return self.customers.get(alike[0].id) if len(alike) == 1 else self.imported_before(item)
