import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from gateway.billing.tax_ids.tables import TaxId, TaxIdStatus
from gateway.billing.tax_ids.types import TYPES, country_of, normalize
from gateway.customers.tables import Customer
from gateway.storage.buffer import Lookup
from gateway.storage.records import Json
from gateway.stripe_link.outbox import waiting_targets
from gateway.stripe_link.tables import Action
from gateway.writes.fields import Fields, ObjectId, Text, Value
from gateway.writes.formats import LONG_TEXT, one_of
from gateway.writes.kinds import Erasure, Export, Kind, Origin, changed
from gateway.writes.problems import Code, Path, Skipped, Waiver
from gateway.writes.work import Work

PER_CUSTOMER = 5
_TYPE = one_of(TYPES, required=True, usual=("eu_vat", "gb_vat", "us_ein"))
TAX_ID = Fields({"type": _TYPE, "value": Text(100, required=True)})
VERIFICATION = Fields(
    {
        "status": Value(TaxIdStatus),
        "verified_name": Text(LONG_TEXT),
        "verified_address": Text(LONG_TEXT),
    }
)

FAILS_ITS_CHECK = Waiver("a tax ID fails its check, and is kept")
HELD_TWICE = Waiver("a customer has the same tax ID twice; both are kept")
TOO_MANY = Waiver(f"a customer has more than {PER_CUSTOMER} tax IDs; all are kept")

OF_CUSTOMER = Lookup(TaxId, "customer_id")


class TaxIdKind(Kind[TaxId]):
    table = TaxId
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
    export = Export.ALWAYS
    stripe_name = "tax_id"
    fields = TAX_ID.plus(
        customer_id=ObjectId(),
        country=Text(255),
        verification=replace(VERIFICATION, optional=False),
    )
    import_order = 50
    event_prefix = "customer.tax_id"

    @property
    def event_types(self) -> Sequence[str]:
        return [*super().event_types, "customer.tax_id_invalidated"]

    def events(self, before: TaxId | None, after: TaxId | None) -> Sequence[str]:
        is_invalidated = before and after and _is_unverified(after) and not _is_unverified(before)
        also = ["customer.tax_id_invalidated"] if is_invalidated else []
        return [*super().events(before, after), *also]

    async def check(self, work: Work, before: TaxId | None, record: TaxId, path: Path) -> None:
        if work.problems.within(path):
            return
        if record.type in TYPES:
            if changed(before, record, "type", "value"):
                try:
                    record.value = normalize(record.type, record.value.strip())
                except ValueError as fault:
                    work.problems.add(Code.INVALID, (*path, "value"), str(fault), FAILS_ITS_CHECK)
            record.country = record.country or country_of(record.type, record.value)
        if record.customer_id and changed(before, record, "customer_id", "type", "value"):
            await _check_room(work, record, record.customer_id, path)

    async def receive(
        self, work: Work, before: TaxId | None, record: TaxId, origin: Origin
    ) -> None:
        if before:
            record.customer_id = record.customer_id or before.customer_id
        elif any(
            is_same_number(each, vars(record))
            for each in await waiting_targets(work, record.customer_id, Action.REMOVE_TAX_ID)
        ):
            raise Skipped("it is being removed from Stripe")

    async def delete(self, work: Work, record: TaxId) -> None:
        waiting = await waiting_targets(work, record.customer_id, Action.ADD_TAX_ID)
        if work.is_import and any(each["id"] == record.id for each in waiting):
            record.stripe_id = None  # Stripe deleted an earlier one with this number
            work.save(record)
        else:
            await super().delete(work, record)

    async def counterpart(self, work: Work, record: TaxId, survivor: Customer) -> TaxId | None:
        held = await work.find(OF_CUSTOMER, survivor.id)
        return next((each for each in held if is_same_number(vars(each), vars(record))), None)

    async def find_stored(self, work: Work, id: str | None, values: Json) -> TaxId | None:
        """One that was made here has another ID in Stripe."""
        found, customer = await work.get(TaxId, id), work.customer(values.get("customer_id"))
        if found or not customer or not values.get("stripe_id"):
            return found
        held = await work.find(OF_CUSTOMER, customer.id)
        unsent = (
            each for each in held if not each.stripe_id and is_same_number(vars(each), values)
        )
        return next(chain((each for each in held if each.stripe_id == id), unsent), None)


def is_same_number(one: Json, other: Json) -> bool:
    plain = {
        (each.get("type"), re.sub(r"\W", "", each.get("value", "")).upper())
        for each in (one, other)
    }
    return len(plain) == 1


def _is_unverified(tax_id: TaxId) -> bool:
    return bool(tax_id.verification["status"] == TaxIdStatus.UNVERIFIED)


async def _check_room(work: Work, tax_id: TaxId, customer_id: str, path: Path) -> None:
    others = [each for each in await work.find(OF_CUSTOMER, customer_id) if each is not tax_id]
    if any((each.type, each.value) == (tax_id.type, tax_id.value) for each in others):
        work.problems.add(Code.TAKEN, path, "The customer has this tax ID already.", HELD_TWICE)
    elif len(others) >= PER_CUSTOMER:
        message = f"A customer has at most {PER_CUSTOMER} tax IDs. Delete one first."
        work.problems.add(Code.TOO_MANY, path, message, TOO_MANY)
