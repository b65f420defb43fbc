"""Prepare a request from a cached plan, check it against the caller and the limits, and run it."""

from dataclasses import dataclass, field
from typing import Any

from graphql import GraphQLError, GraphQLSchema
from graphql.execution.values import VariableValues

from gateway.cache import BoundedCache
from gateway.errors import BadInput, LimitExceeded
from gateway.execution import limits
from gateway.execution.cost import INTROSPECTION_BUDGET, Bound, estimate_cost
from gateway.execution.documents import Operation, read_operation
from gateway.execution.errors import Rejected, field_entry
from gateway.execution.plan import Plan
from gateway.execution.reference import run_reference
from gateway.execution.sources import Access
from gateway.execution.variables import Variables
from gateway.settings import Settings

# What a cached document is taken to weigh. A test holds these above what tracemalloc sees.
BYTES_PER_CHARACTER, BYTES_PER_TOKEN, BYTES_PER_FIELD, BYTES_PER_PLAN = 8, 600, 1500, 8000


@dataclass(slots=True)
class _Document:
    operation: Operation
    variables: Variables
    size: int
    # One for each combination of the variables in `@skip` and `@include` seen so far.
    plans: dict[tuple[Any, ...], Plan] = field(default_factory=dict)


@dataclass(slots=True)
class Request:
    plan: Plan
    given: dict[str, Any]
    variables: VariableValues
    arguments: Bound
    cost: int

    def authorize(self, scopes: Access) -> None:
        self.plan.requirements.check(scopes, self.arguments)


class Engine:
    def __init__(self, schema: GraphQLSchema, settings: Settings) -> None:
        self._schema = schema
        self._settings = settings
        self._documents: BoundedCache[_Document] = BoundedCache(
            settings.plan_cache_size, settings.plan_cache_bytes
        )

    def prepare(self, text: str, name: str | None, given: dict[str, Any]) -> Request:
        settings = self._settings
        document = self._documents.get((text, name))
        if document is None:
            document = self._read(text, name)
        limits.check_variables(given.values(), settings)
        variables = document.variables.coerce(given)
        switches = tuple(map(variables.coerced.get, document.operation.switches))
        plan = document.plans.get(switches)
        if plan is None:
            plan = document.plans[switches] = self._plan(document.operation, variables)
            document.size += BYTES_PER_PLAN + plan.field_count * BYTES_PER_FIELD
            self._documents.put((text, name), document, document.size)
        arguments = plan.bind(variables)
        cost = estimate_cost(plan.cost, arguments)
        if cost > settings.max_cost:
            raise limits.exceeded(settings, "max_cost", f"The document costs {cost}")
        return Request(plan, given, variables, arguments, cost)

    def _read(self, text: str, name: str | None) -> _Document:
        operation = read_operation(self._schema, text, name, self._settings)
        size = len(text) * BYTES_PER_CHARACTER + operation.tokens * BYTES_PER_TOKEN
        return _Document(operation, Variables(self._schema, operation.node), size)

    def _plan(self, operation: Operation, variables: VariableValues) -> Plan:
        try:
            plan = Plan(self._schema, operation, variables)
        except GraphQLError as error:
            raise Rejected(BadInput.code, [error]) from None
        if plan.introspection_size > INTROSPECTION_BUDGET:
            what = f"The introspection would yield about {plan.introspection_size} values"
            raise LimitExceeded(what, None, INTROSPECTION_BUDGET)
        return plan

    async def run(
        self, request: Request, context: Any, request_id: str, root_value: Any = None
    ) -> dict[str, Any]:
        plan = request.plan
        if self._settings.executor == "reference":
            data, errors = await run_reference(
                self._schema, plan.operation, request.given, context, root_value
            )
        else:
            data, errors = await plan.run(request.variables, request.arguments, context, root_value)
        response: dict[str, Any] = {"data": data}
        if errors:
            response["errors"] = [field_entry(error, request_id) for error in errors]
        response["extensions"] = {"cost": request.cost}
        return response
