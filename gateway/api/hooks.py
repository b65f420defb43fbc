"""The gateway's part in `Schema.execute`: its limits, its scopes and its compiled plans."""

from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

from graphql import DocumentNode, ExecutionResult, print_ast, specified_rules
from strawberry.extensions import SchemaExtension

from gateway.api.context import Context
from gateway.errors import GatewayError
from gateway.execution.engine import Engine, Request, as_json
from gateway.execution.errors import Rejected
from gateway.settings import Settings


class Access(SchemaExtension):
    """A context that is not the gateway's counts as anonymous."""

    _document: DocumentNode | None = None  # if it came from the cache of plans, and so is valid

    @cached_property
    def _engine(self) -> Engine:
        context, schema = self.execution_context.context, self.execution_context.schema._schema
        if not isinstance(context, Context):
            return Engine(schema, Settings.model_construct())
        its_own = next((each for each in context.engines if each.schema is schema), None)
        return its_own or Engine(schema, context.backend.settings)

    def _prepare(self) -> Request:
        operation = self.execution_context
        document = operation.graphql_document
        is_other = document is not None and document is not self._document
        text = print_ast(document) if document and is_other else operation.query
        return self._engine.prepare(text or "", operation.operation_name, operation.variables or {})

    def on_parse(self) -> Iterator[None]:
        if not (self.execution_context.graphql_document or self.execution_context.parse_options):
            with suppress(Rejected, GatewayError):  # a later step reports it
                self._document = self._prepare().plan.operation.document
                self.execution_context.graphql_document = self._document
        yield

    def on_validate(self) -> Iterator[None]:
        operation = self.execution_context
        if operation.graphql_document is self._document:
            added = (rule for rule in operation.validation_rules if rule not in specified_rules)
            operation.validation_rules = tuple(added)
        yield

    def _authorize(self) -> Request:
        request, context = self._prepare(), self.execution_context.context
        request.authorize(context.principal.scopes if isinstance(context, Context) else frozenset())
        return request

    def on_execute(self) -> Any:
        self._authorize()
        yield


class Compiled(Access):
    async def on_execute(self) -> AsyncIterator[None]:
        request, operation = self._authorize(), self.execution_context
        if request.plan.kind != "subscription" and not operation.result:
            data, errors = await self._engine.execute(
                request, operation.context, operation.root_value
            )
            operation.result = ExecutionResult(as_json(data), errors or None)
        yield
