"""Everything about an operation that does not depend on one request."""

from functools import cached_property
from typing import Any

from graphql import GraphQLError, GraphQLSchema, OperationType
from graphql.execution.values import VariableValues

from gateway.execution.authorization import Requirements
from gateway.execution.completion import Completion
from gateway.execution.cost import Bound, Estimate, introspection_size
from gateway.execution.documents import Operation
from gateway.execution.loading import Loading, Step, compile_steps, steps_for
from gateway.execution.selection import Selection, select
from gateway.execution.shaping import Shaper, compile_shaper
from gateway.execution.variables import argument_binder

Result = tuple[dict[str, Any] | None, list[GraphQLError]]


class Plan:
    def __init__(
        self, schema: GraphQLSchema, operation: Operation, switches: VariableValues
    ) -> None:
        self.schema = schema
        self.operation = operation
        self.kind: str = operation.node.operation.value
        self.name = operation.name
        self.root = select(schema, operation, switches)
        self.requirements = Requirements(self.root)
        self.cost = Estimate(self.root)
        self.introspection_size = introspection_size(schema, self.root)
        fields = list(self.root.walk())
        self.field_count = len(fields)
        self.has_resolvers = any(not (each.source or each.is_introspection) for each in fields)
        self.models = {
            below.model for each in fields if not each.is_abstract for below in each.selections
        }
        self._shapers: dict[Selection, Shaper | None] = {}
        self._binders = [
            (field, argument_binder(field)) for field in fields if field.definition.args
        ]

    def bind(self, variables: VariableValues) -> Bound:
        return {field: bind(variables) for field, bind in self._binders}

    @cached_property
    def _stages(self) -> list[tuple[Selection, list[Step]]]:
        """A mutation field is completed before the next one runs; a query is one stage."""
        parts = [self.root]
        if self.operation.node.operation is OperationType.MUTATION:
            parts = [Selection(self.root.type, [field]) for field in self.root.fields]
        return [(part, steps_for(part)) for part in parts]

    def _shaper(self, stage: Selection, steps: list[Step]) -> Shaper | None:
        """Code is generated on the second run: many documents never have one."""
        shaper = None
        if stage in self._shapers:
            compile_steps(steps)
            shaper = compile_shaper(stage)
        self._shapers[stage] = shaper
        return shaper

    async def run(
        self, variables: VariableValues, arguments: Bound, context: Any, root_value: Any = None
    ) -> Result:
        data: dict[str, Any] = {}
        errors: list[GraphQLError] = []
        for selection, steps in self._stages:
            loading = Loading(self.schema, self.operation, variables, arguments, context)
            shape, shaped = self._shapers.get(selection) or self._shaper(selection, steps), None
            await loading.load(steps, [root_value], [None])
            if shape and not loading.failed:
                try:  # noqa: SIM105 (suppress costs a microsecond)
                    shaped = shape(root_value, loading.values, loading.branches)
                except Exception:
                    pass
            if shaped is None:
                shaped = Completion(loading, errors).root(selection, root_value)
            if shaped is None:
                return None, errors
            data |= shaped
        return data, errors
