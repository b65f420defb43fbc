"""What every transport does with an operation, between reading it and writing its result."""

import random
from typing import Any

from gateway.access.principal import Principal
from gateway.access.rates import RateLimiter
from gateway.api.context import Context
from gateway.api.schema import schema
from gateway.backend import Backend
from gateway.execution.deadlines import Deadlines
from gateway.execution.engine import Engine, Request
from gateway.web.credentials import Credentials
from gateway.web.persisted import PersistedQueries
from gateway.web.requests import Parameters

# What the rate limit charges besides a document's cost, so that a faulty one is not free.
REQUEST_COST, CHARACTERS_PER_COST = 100, 20


def new_request_id() -> str:
    return f"req_{random.getrandbits(64):016x}"


class Operations:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.credentials = Credentials(backend)
        self.deadlines = Deadlines(backend.settings)
        self._engine = Engine(schema, backend.settings)
        self._persisted = PersistedQueries(backend.settings)
        self._rates = RateLimiter(backend)

    def prepare(self, principal: Principal, address: str, given: Parameters) -> Request:
        """The operation, checked against the limits and charged to its caller's rate limit."""
        rates, limited = self._rates, self._rates.applies_to(principal)
        if limited:
            rates.admit(principal, address)
            length = len(given.query or "")
            rates.spend(principal, address, REQUEST_COST + length // CHARACTERS_PER_COST)
        text = self._persisted.text_of(given)
        request = self._engine.prepare(text, given.operation_name, given.variables)
        if limited:
            rates.spend(principal, address, request.cost + request.plan.introspection_size)
        return request

    async def run(
        self, request: Request, principal: Principal, request_id: str, root: object = None
    ) -> dict[str, Any]:
        request.authorize(principal.scopes)
        return await self._engine.run(request, Context(self.backend, principal), request_id, root)
