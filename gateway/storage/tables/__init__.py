"""Every table. A change here needs a migration: `make migration NAME=...` drafts it."""

from gateway.storage.records import REGISTRY
from gateway.storage.tables.access import ApiKey, Installation
from gateway.storage.tables.customers import Customer, ExternalId

__all__ = ["ApiKey", "Customer", "ExternalId", "Installation"]

# The tables stay; the ORM's instrumentation goes, so that a column is a plain attribute.
REGISTRY.dispose()
