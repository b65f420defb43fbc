"""Prepare a request from a cached plan, check it against the caller and the limits, and run it."""

from collections.abc import Awaitable, Iterator
from dataclasses import dataclass, field
from typing import Any

import orjson
from graphql import GraphQLError, GraphQLSchema
from graphql.execution.values import VariableValues

from gateway.cache import BoundedCache
from gateway.errors import BadInput, LimitExceeded
from gateway.execution import limits
from gateway.execution.cost import INTROSPECTION_BUDGET, Bound
from gateway.execution.documents import Operation, read_operation, read_operations
from gateway.execution.errors import Rejected, field_entry
from gateway.execution.plan import Plan, Result
from gateway.execution.reference import run_reference
from gateway.execution.sources import Access
from gateway.execution.variables import Variables
from gateway.settings import Settings
from gateway.storage.records import dump_json

# What a cached document is taken to weigh. A test holds these above what tracemalloc sees.
BYTES_PER_CHARACTER, BYTES_PER_TOKEN, BYTES_PER_FIELD, BYTES_PER_PLAN = 8, 600, 1900, 8000


@dataclass(slots=True)
class _Document:
    operation: Operation
    variables: Variables
    size: int
    # One for each combination of the variables in `@skip` and `@include` seen so far.
    plans: dict[tuple[Any, ...], Plan] = field(default_factory=dict)


@dataclass(slots=True)
class Request:
    engine: "Engine"
    text: str
    plan: Plan
    given: dict[str, Any]
    variables: VariableValues
    arguments: Bound
    cost: int
    extensions: dict[str, Any] | None = None  # as the client sent them

    def authorize(self, scopes: Access) -> None:
        self.plan.requirements.check(scopes, self.arguments)


class Engine:
    def __init__(self, schema: GraphQLSchema, settings: Settings) -> None:
        self.schema = schema
        self._settings = settings
        self._documents: BoundedCache[_Document] = BoundedCache(
            settings.plan_cache_size, settings.plan_cache_bytes
        )

    def prepare(self, text: str, name: str | None, given: dict[str, Any]) -> Request:
        settings = self._settings
        document = self._documents.get((text, name))
        if document is None:
            document = self._read(text, name)
        limits.check_variables(given, document.operation.references, settings)
        variables = document.variables.coerce(given)
        switches = tuple(map(variables.coerced.get, document.operation.switches))
        plan = document.plans.get(switches)
        if plan is None:
            plan = document.plans[switches] = self._plan(document.operation, variables)
            document.size += BYTES_PER_PLAN + plan.field_count * BYTES_PER_FIELD
            self._documents.put((text, name), document, document.size)
        arguments = plan.bind(variables)
        cost = plan.cost.of(arguments)
        if cost > settings.max_cost:
            raise self._too_costly(cost)
        return Request(self, text, plan, given, variables, arguments, cost)

    def count_tokens(self, text: str, name: str | None) -> int:
        """Without parsing."""
        document = self._documents.get((text, name))
        return document.operation.tokens if document else limits.check_text(text, self._settings)

    def check(self, text: str) -> Iterator[Bound]:
        """Refuse what `prepare` would, with no variables to go by. Yields the arguments tried."""
        for operation in read_operations(self.schema, text, self._settings):
            for booleans in (True, False):
                variables = Variables(self.schema, operation.node).assume(booleans=booleans)
                plan = self._plan(operation, variables)
                arguments = plan.bind(variables)
                if (cost := plan.cost.of(arguments)) > self._settings.max_cost:
                    raise self._too_costly(cost)
                yield arguments

    def _too_costly(self, cost: int) -> LimitExceeded:
        return limits.exceeded(self._settings, "max_cost", f"The document costs {cost}")

    def _read(self, text: str, name: str | None) -> _Document:
        operation = read_operation(self.schema, text, name, self._settings)
        size = len(text) * BYTES_PER_CHARACTER + operation.tokens * BYTES_PER_TOKEN
        return _Document(operation, Variables(self.schema, operation.node), size)

    def _plan(self, operation: Operation, variables: VariableValues) -> Plan:
        try:
            plan = Plan(self.schema, operation, variables)
        except GraphQLError as error:
            raise Rejected(BadInput.code, [error]) from None
        if plan.introspection_size > INTROSPECTION_BUDGET:
            what = f"The introspection would yield about {plan.introspection_size} values"
            raise LimitExceeded(what, None, INTROSPECTION_BUDGET)
        return plan

    def execute(self, request: Request, context: Any, root_value: Any = None) -> Awaitable[Result]:
        plan = request.plan
        if self._settings.executor == "reference":
            return run_reference(self.schema, plan.operation, request.given, context, root_value)
        return plan.run(request.variables, request.arguments, context, root_value)


def response_of(request: Request, result: Result, request_id: str) -> dict[str, Any]:
    data, errors = result
    response: dict[str, Any] = {"data": data}
    if errors:
        response["errors"] = [field_entry(error, request_id) for error in errors]
    response["extensions"] = {"cost": request.cost}
    return response


def as_json(data: dict[str, Any] | None) -> Any:
    """A plan leaves times and choices for the JSON encoder to spell."""
    return orjson.loads(dump_json(data))
