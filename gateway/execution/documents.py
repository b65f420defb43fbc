"""From a document's text to one valid operation."""

from collections.abc import Iterator
from dataclasses import dataclass

from graphql import (
    DocumentNode,
    FragmentDefinitionNode,
    GraphQLError,
    GraphQLSchema,
    OperationDefinitionNode,
    SelectionSetNode,
    VariableNode,
    get_operation_ast,
    parse,
    print_ast,
    validate,
)

from gateway.errors import BadInput
from gateway.execution import limits
from gateway.execution.errors import MOST_ERRORS, PARSE_FAILED, VALIDATION_FAILED, Rejected
from gateway.settings import Settings


@dataclass(slots=True)
class Operation:
    document: DocumentNode
    node: OperationDefinitionNode
    fragments: dict[str, FragmentDefinitionNode]
    tokens: int
    # The variables that `@skip` and `@include` depend on.
    switches: tuple[str, ...]
    references: frozenset[str]  # the variables that are lists of federation's `_Any`

    @property
    def name(self) -> str | None:
        return self.node.name.value if self.node.name else None


def read_operation(
    schema: GraphQLSchema, text: str, name: str | None, settings: Settings
) -> Operation:
    return _operation(*_read_document(schema, text, settings), name)


def read_operations(schema: GraphQLSchema, text: str, settings: Settings) -> list[Operation]:
    document, tokens = _read_document(schema, text, settings)
    return [
        _operation(document, tokens, each.name.value if each.name else None)
        for each in document.definitions
        if isinstance(each, OperationDefinitionNode)
    ]


def _read_document(
    schema: GraphQLSchema, text: str, settings: Settings
) -> tuple[DocumentNode, int]:
    tokens = limits.check_text(text, settings)
    try:
        document = parse(text, allow_empty_selection_sets=False)
    except GraphQLError as error:
        raise Rejected(PARSE_FAILED, [error]) from None
    limits.check_document(document, settings)
    if errors := validate(schema, document, max_errors=MOST_ERRORS):
        raise Rejected(VALIDATION_FAILED, errors)
    return document, tokens


def _operation(document: DocumentNode, tokens: int, name: str | None) -> Operation:
    node = get_operation_ast(document, name)
    if node is None:
        if name is None:
            raise BadInput("The document has several operations. Name one in `operationName`.")
        raise BadInput(f"The document has no operation named {name[:100]!r}.")
    fragments = {
        definition.name.value: definition
        for definition in document.definitions
        if isinstance(definition, FragmentDefinitionNode)
    }
    switches = {
        variable
        for each in (node, *fragments.values())
        for variable in _switches(each.selection_set)
    }
    references = frozenset(
        each.variable.name.value
        for each in node.variable_definitions or ()
        if print_ast(each.type).startswith("[_Any!]")
    )
    return Operation(document, node, fragments, tokens, tuple(switches), references)


def _switches(selected: SelectionSetNode | None) -> Iterator[str]:
    for selection in selected.selections if selected else ():
        for directive in selection.directives or ():
            for argument in directive.arguments or ():
                if isinstance(argument.value, VariableNode):
                    yield argument.value.name.value
        yield from _switches(getattr(selection, "selection_set", None))
