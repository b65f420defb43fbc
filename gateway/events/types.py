"""Every type of event."""

_CHANGES = ("created", "updated", "deleted")
_ENDINGS = {
    "customer.": (*_CHANGES, "restored", "erased", "tax_id_invalidated"),
    "customer.payment_method_": ("attached", "detached"),
    "customer.tax_id.": _CHANGES,
    "customer.balance_transaction.": ("created",),
    "customer.discount.": _CHANGES,
    "customer.subscription.": _CHANGES,
    "payment_method.": ("created", "updated"),
    "invoice.": (
        *_CHANGES,
        "finalized",
        "paid",
        "payment_failed",
        "voided",
        "marked_uncollectible",
    ),
    "coupon.": _CHANGES,
    "promotion_code.": _CHANGES,
    "test_clock.": ("created", "advanced"),
}
TYPES = frozenset(start + ending for start, endings in _ENDINGS.items() for ending in endings)
