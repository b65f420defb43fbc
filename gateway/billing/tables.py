from typing import ClassVar

from gateway.storage.records import Object


class BillingObject(Object):
    """These name each other by ID with no foreign key, so an import may bring them in any order."""

    read_scope: ClassVar[str] = "billing:read"
