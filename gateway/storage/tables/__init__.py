"""Every table. A change here needs a migration: `make migration NAME=...` drafts it."""

from gateway.storage.records import REGISTRY
from gateway.storage.tables.access import ApiKey, Installation
from gateway.storage.tables.customers import Customer, ErasedKey, ExternalId
from gateway.storage.tables.events import Event, IdempotencyRecord

__all__ = [
    "ApiKey",
    "Customer",
    "ErasedKey",
    "Event",
    "ExternalId",
    "IdempotencyRecord",
    "Installation",
]

# The tables stay; the ORM's instrumentation goes, so that a column is a plain attribute.
REGISTRY.dispose()
