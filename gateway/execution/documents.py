"""From a document's text to one valid operation."""

from dataclasses import dataclass

from graphql import (
    DocumentNode,
    FragmentDefinitionNode,
    GraphQLError,
    GraphQLSchema,
    OperationDefinitionNode,
    get_operation_ast,
    parse,
    validate,
)

from gateway.errors import BadInput
from gateway.execution.errors import PARSE_FAILED, VALIDATION_FAILED, Rejected

MOST_ERRORS = 20


@dataclass(slots=True)
class Operation:
    document: DocumentNode
    node: OperationDefinitionNode
    fragments: dict[str, FragmentDefinitionNode]

    @property
    def name(self) -> str | None:
        return self.node.name.value if self.node.name else None


def read_operation(schema: GraphQLSchema, text: str, name: str | None) -> Operation:
    try:
        document = parse(text, allow_empty_selection_sets=False)
    except GraphQLError as error:
        raise Rejected(PARSE_FAILED, [error]) from None
    if errors := validate(schema, document, max_errors=MOST_ERRORS):
        raise Rejected(VALIDATION_FAILED, errors)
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
    return Operation(document, node, fragments)
