"""What every transport does with an operation, between reading it and writing its result."""

import time
from typing import Any

from gateway.access.rates import RateLimiter
from gateway.api.context import Context
from gateway.api.schema import schema
from gateway.backend import Backend
from gateway.execution.deadlines import Deadlines
from gateway.execution.engine import Engine, Request
from gateway.web.credentials import Credentials
from gateway.web.logs import Call
from gateway.web.persisted import PersistedQueries
from gateway.web.requests import Parameters
from gateway.web.shedding import LoadShedder

# What the rate limit charges besides a document's cost, so that a faulty one is not free.
REQUEST_COST, CHARACTERS_PER_COST = 100, 20


class Operations:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.credentials = Credentials(backend)
        self.deadlines = Deadlines(backend.settings)
        self._engine = Engine(schema, backend.settings)
        self._persisted = PersistedQueries(backend.settings)
        self.load = LoadShedder(backend.settings)
        self._ended: list[Call] = []
        self._rates = RateLimiter(backend)

    def prepare(self, call: Call, given: Parameters) -> Request:
        """The operation, checked against the limits and charged to its caller's rate limit."""
        rates, caller = self._rates, (call.principal, call.address)
        if limited := rates.applies_to(call.principal):
            rates.admit(*caller)
            rates.spend(*caller, REQUEST_COST + len(given.query or "") // CHARACTERS_PER_COST)
        text = self._persisted.text_of(given)
        request = self._engine.prepare(text, given.operation_name, given.variables)
        call.note_request(request)
        if limited:
            rates.spend(*caller, request.cost + request.plan.introspection_size)
        return request

    async def run(self, call: Call, request: Request, root: object = None) -> dict[str, Any]:
        request.authorize(call.principal.scopes)
        response = await self._engine.run(
            request, Context(self.backend, call.principal), call.id, root
        )
        call.note_errors(response.get("errors"))
        return response

    def end(self, call: Call) -> None:
        call.seconds = time.time() - call.started
        self._ended.append(call)

    def take_ended(self) -> list[Call]:
        """For logs and metrics, which are cheaper to write for many calls at once."""
        ended, self._ended = self._ended, []
        return ended
