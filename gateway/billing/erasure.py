"""What erasing a customer does to its billing. Amounts stay, and so does a finalized invoice."""

from gateway.rules.work import Work
from gateway.storage.conditions import AnyOf, Equal
from gateway.storage.records import Object
from gateway.storage.tables import (
    BalanceTransaction,
    Customer,
    Discount,
    Invoice,
    PaymentMethod,
    PromotionCode,
    Subscription,
    TaxId,
)
from gateway.storage.tables.billing import InvoiceStatus


async def erase_billing(work: Work, customer: Customer) -> None:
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
        blank = {"description": "(erased)", "product": None}
        subscription.items = [item | blank for item in subscription.items]
        subscription.description, subscription.metadata_ = None, {}
        await work.save(subscription, None)
    where = Equal(livemode=work.livemode) & theirs
    await work.transaction.update(Invoice, where, {"metadata_": {}})
    await work.transaction.update(BalanceTransaction, where, {"metadata_": {}, "description": None})
