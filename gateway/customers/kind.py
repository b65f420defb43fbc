from collections.abc import Sequence

from gateway.billing.invoices.numbers import check_numbering, draw_prefix
from gateway.billing.payment_methods.defaults import check_defaults
from gateway.customers.emails import check_email
from gateway.customers.erased_keys import FORMER_KEYS, mark_erased, remember_former_keys
from gateway.customers.fields import CUSTOMER, INVOICE_SETTINGS, TAX
from gateway.customers.identity import check_stripe_id, external_ids_in
from gateway.customers.tables import (
    Customer,
    ExternalId,
    FormerKey,
    MetadataEntry,
    NameWord,
    TagEntry,
)
from gateway.writes.fields import ObjectId, Text, Value
from gateway.writes.formats import LONG_TEXT
from gateway.writes.kinds import Erasure, Export, Kind
from gateway.writes.problems import Code, MapKey, Path
from gateway.writes.work import Work


class CustomerKind(Kind[Customer]):
    table = Customer
    export = Export.ALWAYS
    stripe_name = "customer"
    fields = CUSTOMER.plus(
        delinquent=Value(bool, required=True),
        customer_account=Text(255),
        default_source_id=ObjectId(),
        test_clock_id=ObjectId(),
        invoice_settings=INVOICE_SETTINGS.plus(default_payment_method_id=ObjectId()),
        tax=TAX.plus(provider=Text(LONG_TEXT)),
    )
    import_order = 100  # so that each finds all that it owns in place
    event_prefix = "customer"

    @property
    def event_types(self) -> Sequence[str]:
        return [
            *super().event_types,
            "customer.restored",
            "customer.erased",
            "customer.stripe_failed",
            "customer.merged",
            "customer.unmerged",
        ]

    def events(self, before: Customer | None, after: Customer | None) -> Sequence[str]:
        was_deleted, is_deleted = (
            bool(before and before.deleted_at),
            bool(after and after.deleted_at),
        )
        is_merge = any(each and each.merged_into_id for each in (before, after))
        if was_deleted != is_deleted and not is_merge:
            return ["customer.deleted" if is_deleted else "customer.restored"]
        return super().events(before, after)

    async def check(
        self, work: Work, before: Customer | None, record: Customer, path: Path
    ) -> None:
        await check_defaults(work, before, record, path)
        if not record.merged_into_id:
            await check_email(work, before, record, (*path, "email"))
        await check_numbering(work, before, record, path)
        await check_stripe_id(work, before, record, path)
        for system, value in record.external_ids.items():
            at = (*path, "external_ids", MapKey(system))
            is_new = value != (before and before.external_ids.get(system))
            if (
                is_new
                and not work.problems.within(at)
                and await work.find(external_ids_in(system), value)
            ):
                message = "Another customer has this ID in that system. Remove it there first."
                work.problems.add(Code.TAKEN, at, message)

    async def apply_effects(self, work: Work, before: Customer | None, record: Customer) -> None:
        record.invoice_prefix = record.invoice_prefix or await draw_prefix(work)
        if before:
            await remember_former_keys(work, before, record)


class _IndexOfCustomers:
    """Rows that only repeat a customer's values, so that it can be found by them."""

    owner_columns: tuple[str, ...] = ("customer_id",)
    erasure: Erasure | None = Erasure.WITH_CUSTOMER
    export: Export | None = Export.NEVER


class ExternalIdKind(_IndexOfCustomers, Kind[ExternalId]):
    table = ExternalId


class MetadataEntryKind(_IndexOfCustomers, Kind[MetadataEntry]):
    table = MetadataEntry


class TagEntryKind(_IndexOfCustomers, Kind[TagEntry]):
    table = TagEntry


class NameWordKind(_IndexOfCustomers, Kind[NameWord]):
    table = NameWord


class FormerKeyKind(Kind[FormerKey]):
    table = FormerKey
    owner_columns = ("customer_id",)
    erasure = Erasure.REMOVE
    export = Export.NEVER

    async def erase(self, work: Work, customer: Customer) -> list[FormerKey]:
        await mark_erased(work, [each.digest for each in await work.find(FORMER_KEYS, customer.id)])
        return await super().erase(work, customer)
