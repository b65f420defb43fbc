"""What erasing a customer does to its billing. Amounts stay, and so does a finalized invoice."""

from gateway.billing.discounts.tables import Discount
from gateway.billing.invoices.tables import Invoice, InvoiceStatus
from gateway.billing.ledger.tables import BalanceTransaction
from gateway.billing.payment_methods.tables import PaymentMethod
from gateway.billing.promotion_codes.tables import PromotionCode
from gateway.billing.subscriptions.tables import Subscription
from gateway.billing.tax_ids.tables import TaxId
from gateway.customers.tables import Customer
from gateway.storage.conditions import AnyOf, Equal
from gateway.storage.records import Json, Object
from gateway.writes.work import Work

_CLEARED: dict[type[Object], Json] = {
    Invoice: {"metadata_": {}},
    Subscription: {"metadata_": {}, "description": None},
    BalanceTransaction: {"metadata_": {}, "description": None},
}


def outlives_erasure(record: Object) -> bool:
    return type(record) in _CLEARED and vars(record).get("status") != InvoiceStatus.DRAFT


def depersonalize(record: Object) -> None:
    vars(record).update(_CLEARED[type(record)])
    if isinstance(record, Subscription):
        record.items = [
            item | {"description": "(erased)", "product": None} for item in record.items
        ]


async def erase_billing(work: Work, customer: Customer) -> list[str]:
    """Returns the IDs of what is removed."""
    theirs = Equal(customer_id=customer.id)
    gone: list[Object] = [
        *await work.lock_all(PaymentMethod, AnyOf([theirs, Equal(detached_from=customer.id)])),
        *await work.lock_all(TaxId, theirs),
        *await work.lock_all(Discount, theirs),
        *await work.lock_all(PromotionCode, theirs),
        *await work.lock_all(Invoice, theirs & Equal(status=InvoiceStatus.DRAFT)),
    ]
    for record in gone:
        await work.remove(record, None)
    for subscription in await work.lock_all(Subscription, theirs):
        depersonalize(subscription)
        await work.save(subscription, None)
    for model in (Invoice, BalanceTransaction):
        await work.transaction.update(
            model, Equal(livemode=work.livemode) & theirs, _CLEARED[model]
        )
    return [record.id for record in gone]
