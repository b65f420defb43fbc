from typing import ClassVar

from gateway.storage.records import Object, text


class BillingObject(Object):
    """These name each other by ID with no foreign key, so an import may bring them in any order."""

    read_scope: ClassVar[str] = "billing:read"
    unpublished: ClassVar[tuple[str, ...]] = ("stripe_id",)

    stripe_id: str | None = text()  # if Stripe has it
