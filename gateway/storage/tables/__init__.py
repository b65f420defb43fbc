"""Every table. A change here needs a migration: `make migration NAME=...` drafts it."""

from gateway.storage.records import REGISTRY, Object
from gateway.storage.tables.access import ApiKey, CustomerToken, Installation
from gateway.storage.tables.billing import (
    BalanceTransaction,
    Coupon,
    Discount,
    Invoice,
    PaymentMethod,
    PromotionCode,
    Subscription,
    TaxId,
    TestClock,
)
from gateway.storage.tables.customers import Customer, ErasedKey, ExternalId
from gateway.storage.tables.events import Event, IdempotencyRecord
from gateway.storage.tables.transfer import ImportMark, SyncState
from gateway.storage.tables.webhooks import WebhookDelivery, WebhookEndpoint

__all__ = [
    "OBJECTS",
    "ApiKey",
    "BalanceTransaction",
    "Coupon",
    "Customer",
    "CustomerToken",
    "Discount",
    "ErasedKey",
    "Event",
    "ExternalId",
    "IdempotencyRecord",
    "ImportMark",
    "Installation",
    "Invoice",
    "PaymentMethod",
    "PromotionCode",
    "Subscription",
    "SyncState",
    "TaxId",
    "TestClock",
    "WebhookDelivery",
    "WebhookEndpoint",
]

# What `node` can find.
OBJECTS: tuple[type[Object], ...] = (
    Customer,
    Event,
    BalanceTransaction,
    Coupon,
    Discount,
    Invoice,
    PaymentMethod,
    PromotionCode,
    Subscription,
    TaxId,
    TestClock,
    WebhookDelivery,
    WebhookEndpoint,
)

# The tables stay; the ORM's instrumentation goes, so that a column is a plain attribute.
REGISTRY.dispose()
