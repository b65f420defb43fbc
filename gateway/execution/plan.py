"""An operation with its fragments merged and its directives decided: what will be selected."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from graphql import (
    FieldNode,
    GraphQLField,
    GraphQLObjectType,
    GraphQLSchema,
    get_named_type,
    is_abstract_type,
    is_leaf_type,
)
from graphql.execution.collect_fields import (
    FragmentDetails,
    GroupedFieldSet,
    collect_fields,
    collect_subfields,
)
from graphql.execution.values import VariableValues

from gateway.execution.documents import Operation
from gateway.execution.sources import SOURCE, Source


@dataclass(slots=True, eq=False)
class Field:
    key: str  # in the response
    name: str
    parent: GraphQLObjectType
    definition: GraphQLField
    nodes: list[FieldNode]
    source: Source | None
    # One for each type that the value can have; none for a leaf.
    selections: list["Selection"] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.parent.name}.{self.name}"


@dataclass(slots=True, eq=False)
class Selection:
    type: GraphQLObjectType
    fields: list[Field]

    def walk(self) -> Iterator[Field]:
        for selected in self.fields:
            yield selected
            for selection in selected.selections:
                yield from selection.walk()


def select(schema: GraphQLSchema, operation: Operation, variables: VariableValues) -> Selection:
    """The root selection. Of the variables, only those in `@skip` and `@include` matter."""
    fragments = {name: FragmentDetails(node) for name, node in operation.fragments.items()}

    def selection(parent: GraphQLObjectType, grouped: GroupedFieldSet) -> Selection:
        fields = []
        for key, details in grouped.items():
            nodes = [detail.node for detail in details]
            name = nodes[0].name.value
            definition = schema.get_field(parent, name)
            assert definition  # the document is valid
            selected = Field(
                key, name, parent, definition, nodes, definition.extensions.get(SOURCE)
            )
            named: Any = get_named_type(definition.type)
            if not is_leaf_type(named):
                for type_ in (
                    schema.get_possible_types(named) if is_abstract_type(named) else [named]
                ):
                    below = collect_subfields(
                        schema, fragments, variables, operation.node, type_, details
                    )
                    selected.selections.append(selection(type_, below.grouped_field_set))
            fields.append(selected)
        return Selection(parent, fields)

    root = schema.get_root_type(operation.node.operation)
    assert root
    collected = collect_fields(schema, fragments, variables, root, operation.node)
    return selection(root, collected.grouped_field_set)
