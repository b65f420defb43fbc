"""What a credential can be allowed."""

from collections.abc import Iterable
from enum import StrEnum


class Scope(StrEnum):
    CUSTOMERS_READ = "customers:read"
    CUSTOMERS_WRITE = "customers:write"
    BILLING_READ = "billing:read"
    BILLING_WRITE = "billing:write"
    ADMIN = "admin"


class TokenPermission(StrEnum):
    """What a customer token may do beyond reading and editing its contact details."""

    CANCEL_SUBSCRIPTIONS = "CANCEL_SUBSCRIPTIONS"
    PAYMENT_METHODS = "PAYMENT_METHODS"
    TAX_IDS = "TAX_IDS"
    ADDRESSES = "ADDRESSES"
    CONSENT = "CONSENT"
    REQUEST_ERASURE = "REQUEST_ERASURE"

    @property
    def scope(self) -> Scope:
        """What staff need to do the same, and so what the token's issuer needs."""
        is_billing = self in ("CANCEL_SUBSCRIPTIONS", "PAYMENT_METHODS", "TAX_IDS")
        return Scope.BILLING_WRITE if is_billing else Scope.CUSTOMERS_WRITE


# Held by every caller with a credential; never granted by name.
AUTHENTICATED = "authenticated"


def held(granted: Iterable[str]) -> frozenset[str]:
    """What a grant amounts to. Names that are not scopes of the gateway count for nothing."""
    scopes = set(Scope).intersection(granted)
    return frozenset({AUTHENTICATED, *(Scope if Scope.ADMIN in scopes else scopes)})


def own(scope: str) -> str:
    """What a customer token holds in place of a scope. Only fields that name it are open to it."""
    return f"own:{scope}"
