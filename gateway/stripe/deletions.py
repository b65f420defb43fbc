"""After a full read, find what Stripe deleted while nobody was following its events."""

from collections.abc import AsyncIterator

from gateway.backend import Backend
from gateway.billing.coupons.tables import Coupon
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.tables import Customer
from gateway.imports.marks import mark_digest
from gateway.imports.tables import ImportMark
from gateway.imports.versions import mark_key
from gateway.storage.conditions import Condition, Equal, In, Present
from gateway.storage.paging import pages
from gateway.storage.records import Object
from gateway.storage.statements import Select
from gateway.stripe.applying import StripeObject
from gateway.stripe.fetching import Fetcher
from gateway.writes.kinds import kind_of

_DELETABLE: dict[type[Object], Condition] = {
    Customer: Equal(deleted_at=None),
    Coupon: Equal(deleted_at=None),
    Invoice: Equal(status=InvoiceStatus.DRAFT),
    PaymentMethod: Present("customer_id"),
    TaxId: Present("customer_id"),
}


async def deleted_unheard(
    backend: Backend, fetcher: Fetcher, since: int, livemode: bool
) -> AsyncIterator[list[StripeObject]]:
    """Each object that the read since that second did not meet is asked for by its ID."""
    for table, may_go in _DELETABLE.items():
        kind = kind_of(table).stripe_name
        those = Equal(livemode=livemode) & Present("stripe_id") & may_go
        async for page in pages(backend.database, table, those):
            by_digest = {
                mark_digest(backend, mark_key(vars(each)["stripe_id"]), livemode=livemode): each
                for each in page
            }
            marks = await backend.database.select(Select(ImportMark, In("digest", list(by_digest))))
            seen_at = {each.digest: each.facts["second"] for each in marks}
            received: list[StripeObject] = []
            for digest, record in by_digest.items():
                if seen_at.get(digest, 0) >= since:
                    continue
                id, failures = vars(record)["stripe_id"], len(fetcher.left_out)
                found = await fetcher.fetch(kind, id)
                # Stripe says so when a customer is deleted. What it never had here is not deleted.
                is_gone = not found and len(fetcher.left_out) == failures and digest in seen_at
                if is_gone and table is not Customer:
                    gone = {"object": kind, "id": id, "customer": record.owner_id, "deleted": True}
                    found = [StripeObject(gone, since)]
                received += found
            yield received
