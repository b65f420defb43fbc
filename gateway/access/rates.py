"""The rate limit: each caller has a bucket of cost that refills in a minute."""

import math
from collections.abc import Hashable

from gateway.access.principal import Kind, Principal
from gateway.backend import Backend
from gateway.cache import BoundedCache
from gateway.errors import RateLimited

CALLERS_REMEMBERED = 50_000


class RateLimiter:
    def __init__(self, backend: Backend) -> None:
        settings = backend.settings
        self._clock = backend.clock
        self._limits = {
            Kind.ANONYMOUS: settings.rate_limit_anonymous,
            Kind.CUSTOMER: settings.rate_limit_customers,
            Kind.KEY: settings.rate_limit_keys,
            Kind.STAFF: settings.rate_limit_keys,
            Kind.LOCAL: 0,
        }
        # When each bucket will be full again.
        self._full_at: BoundedCache[float] = BoundedCache(CALLERS_REMEMBERED, CALLERS_REMEMBERED)

    def applies_to(self, principal: Principal) -> bool:
        return self._limits[principal.kind] > 0

    def admit(self, principal: Principal, address: str) -> None:
        debt = (self._full_at.get(_caller(principal, address)) or 0) - self._now() - 60
        if debt >= 0:
            raise RateLimited(math.floor(debt) + 1)

    def spend(self, principal: Principal, address: str, cost: int) -> None:
        """A bucket can go into debt, so that no document is too dear ever to run."""
        caller = _caller(principal, address)
        full_at = max(self._now(), self._full_at.get(caller) or 0)
        self._full_at.put(caller, full_at + 60 * cost / self._limits[principal.kind], 1)

    def _now(self) -> float:
        return self._clock().timestamp()


def _caller(principal: Principal, address: str) -> Hashable:
    return address if principal.kind is Kind.ANONYMOUS else (principal.livemode, principal.actor)
