"""Prepare a request, check it against the caller's scopes, and run it."""

from dataclasses import dataclass
from typing import Any

from graphql import GraphQLError, GraphQLSchema, get_argument_values, get_variable_values

from gateway.errors import BadInput
from gateway.execution.authorization import Requirements
from gateway.execution.documents import MOST_ERRORS, Operation, read_operation
from gateway.execution.errors import Rejected, field_entry
from gateway.execution.plan import Field, select
from gateway.execution.reference import run_reference
from gateway.execution.sources import Access, Arguments


@dataclass(slots=True)
class Request:
    operation: Operation
    variables: dict[str, Any]


class Engine:
    def __init__(self, schema: GraphQLSchema) -> None:
        self.schema = schema

    def prepare(
        self, text: str, name: str | None, variables: dict[str, Any], scopes: Access
    ) -> Request:
        operation = read_operation(self.schema, text, name)
        definitions = operation.node.variable_definitions or ()
        values = get_variable_values(self.schema, definitions, variables, MOST_ERRORS)
        if isinstance(values, list):
            raise Rejected(BadInput.code, values)
        try:
            root = select(self.schema, operation, values)
        except GraphQLError as error:
            raise Rejected(BadInput.code, [error]) from None
        arguments: dict[Field, Arguments | Exception] = {}
        for field in root.walk():
            try:
                arguments[field] = get_argument_values(field.definition, field.nodes[0], values)
            except GraphQLError as error:
                arguments[field] = error
        Requirements(root).check(scopes, arguments)
        return Request(operation, variables)

    async def run(self, request: Request, context: Any, request_id: str) -> dict[str, Any]:
        result = await run_reference(self.schema, request.operation, request.variables, context)
        response: dict[str, Any] = {"data": result.data}
        if result.errors:
            response["errors"] = [field_entry(error, request_id) for error in result.errors]
        return response
