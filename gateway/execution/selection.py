"""An operation with its fragments merged and its directives decided: what will be selected."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from graphql import (
    FieldNode,
    GraphQLField,
    GraphQLList,
    GraphQLObjectType,
    GraphQLSchema,
    GraphQLWrappingType,
    get_named_type,
    is_abstract_type,
    is_leaf_type,
)
from graphql.execution.collect_fields import (
    FieldDetails,
    FragmentDetails,
    GroupedFieldSet,
    collect_fields,
    collect_subfields,
)
from graphql.execution.values import VariableValues

from gateway.execution.documents import Operation
from gateway.execution.sources import MODEL, SOURCE, Attribute, Derived, Loaded, Source
from gateway.storage.records import Record

Model = type[Record]


@dataclass(slots=True, eq=False)
class Field:
    key: str  # in the response
    name: str
    parent: GraphQLObjectType
    definition: GraphQLField
    nodes: list[FieldNode]
    source: Source | None
    # One for each type that the value can have; none for a leaf.
    selections: list["Selection"]

    is_abstract: bool = field(init=False)
    list_depth: int = field(init=False)
    # Whether the value, or one beneath it, must be loaded before the response can be shaped.
    waits: bool = field(init=False)
    compiled: object = None  # what its loader is given as `Load.compiled`

    def __post_init__(self) -> None:
        self.list_depth, type_ = 0, self.definition.type
        while isinstance(type_, GraphQLWrappingType):
            self.list_depth += isinstance(type_, GraphQLList)
            type_ = type_.of_type
        self.is_abstract = is_abstract_type(type_)
        self.waits = self.name != "__typename" and (
            not isinstance(self.source, Attribute | Derived)
            or self.is_abstract
            or any(below.waits for selection in self.selections for below in selection.fields)
        )

    @property
    def may_be_finished(self) -> bool:
        """Whether a dict from its loader is the reply's own object, which needs no shaping."""
        if not isinstance(self.source, Loaded) or self.is_abstract or self.list_depth:
            return False
        return bool(self.selections and (self.source.compile or self.selections[0].model))

    @property
    def is_introspection(self) -> bool:
        return self.name.startswith("__") or self.parent.name.startswith("__")

    def __str__(self) -> str:
        return f"{self.parent.name}.{self.name}"


@dataclass(slots=True, eq=False)
class Selection:
    type: GraphQLObjectType
    fields: list[Field]

    @property
    def model(self) -> Model | None:
        return self.type.extensions.get(MODEL)

    def walk(self) -> Iterator[Field]:
        for selected in self.fields:
            yield selected
            for selection in selected.selections:
                yield from selection.walk()


def select(schema: GraphQLSchema, operation: Operation, variables: VariableValues) -> Selection:
    """The root selection. Of the variables, only those in `@skip` and `@include` matter."""
    fragments = {name: FragmentDetails(node) for name, node in operation.fragments.items()}

    def possible(definition: GraphQLField) -> list[GraphQLObjectType]:
        named: Any = get_named_type(definition.type)
        if is_abstract_type(named):
            return schema.get_possible_types(named)
        return [] if is_leaf_type(named) else [named]

    def subfields(parent: GraphQLObjectType, details: list[FieldDetails]) -> GroupedFieldSet:
        collected = collect_subfields(schema, fragments, variables, operation.node, parent, details)
        return collected.grouped_field_set

    def selection(parent: GraphQLObjectType, grouped: GroupedFieldSet) -> Selection:
        fields = []
        for key, details in grouped.items():
            nodes = [detail.node for detail in details]
            name = nodes[0].name.value
            definition = schema.get_field(parent, name)
            assert definition  # the document is valid
            source = definition.extensions.get(SOURCE)
            below = [selection(each, subfields(each, details)) for each in possible(definition)]
            fields.append(Field(key, name, parent, definition, nodes, source, below))
        return Selection(parent, fields)

    root = schema.get_root_type(operation.node.operation)
    assert root
    collected = collect_fields(schema, fragments, variables, root, operation.node)
    return selection(root, collected.grouped_field_set)
