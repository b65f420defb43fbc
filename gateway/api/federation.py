"""The schema as an Apollo Federation 2 subgraph."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Annotated, Any

import strawberry
from graphql import GraphQLSchema, is_scalar_type
from strawberry import ID

from gateway.api.build import Schema, declaration
from gateway.api.context import Load
from gateway.api.customers.types import Customer
from gateway.api.declare import argument, field, loader, model_of, object_type
from gateway.api.nodes import find_nodes
from gateway.api.permissions import ANY_CALLER, PUBLIC, READ_CUSTOMERS
from gateway.api.scalars import Representation
from gateway.api.schema import PARTS, ROOTS, Additions, assemble
from gateway.customers.finding import UNDELETED, with_external_ids
from gateway.errors import BadInput, SetupError
from gateway.execution.sources import Derived
from gateway.settings import Settings
from gateway.storage.records import Json, Object
from gateway.storage.statements import Select

# 2.4 is the first version with subscriptions.
_LINK = """extend schema
  @link(url: "https://specs.apollo.dev/federation/v2.4", import: ["@key", "@shareable"])

"""
_SHAREABLE = ("PageInfo", "Money", "Address", "UserError")


@object_type("What a router reads to compose this subgraph.", PUBLIC)
class _Service:
    sdl: str = field("The schema, with its federation directives.")


class Subgraph:
    def __init__(self, whole: Schema, additions: Additions, settings: Settings) -> None:
        graph: Any = whole.graphql_schema
        self._renamed = _read_renames(settings.federation_renames, graph)
        nodes = graph.get_possible_types(graph.type_map["Node"])
        self._entities = {self._name(each.name): declaration(each).origin for each in nodes}
        self._systems = {f"{system}Id": system for system in settings.federation_external_ids}

        roots = {**additions.roots, "Query": [*additions.roots.get("Query", ()), self._query()]}
        extend = {**additions.extend, Customer: [*additions.extend.get(Customer, ()), self._keys()]}
        # A router sends every `node` to one subgraph, which could not know the others' IDs.
        parts = [name for name in PARTS if name != "nodes"]
        self.schema = assemble(replace(additions, roots=roots, extend=extend), parts, self._renamed)
        self.sdl = self._print()

    def _name(self, original: str) -> str:
        return self._renamed.get(original, original)

    def _keys(self) -> type:
        def key_field(name: str, system: str) -> Any:
            source = Derived(lambda ids: ids.get(system), "external_ids")
            description = f"The customer's ID in `externalIds.{system}`."
            return field(description, source, READ_CUSTOMERS, name=name, graphql_type=ID | None)

        members = {name: key_field(name, system) for name, system in self._systems.items()}
        return strawberry.type(type("GATEWAY_FEDERATION_EXTERNAL_IDS", (), members))

    def _query(self) -> type:
        subgraph = self
        entity: Any = Annotated[reduce(or_, self._entities.values()), strawberry.union("_Entity")]

        @strawberry.type
        class Query:
            @loader(_Service, PUBLIC, name="_service")
            async def service(self, load: Load) -> Sequence[object]:
                """This subgraph."""
                return [{"sdl": subgraph.sdl}]

            @loader(
                list[entity | None],
                ANY_CALLER,
                size=lambda arguments: len(arguments["representations"]),
                name="_entities",
            )
            async def entities(
                self,
                load: Load,
                representations: Annotated[list[Representation], argument("Types and keys.")],
            ) -> Sequence[object]:
                """The object for each reference, in order; null where `node` would give null."""
                return [await subgraph.find(load, representations)]

        return Query

    async def find(self, load: Load, representations: Sequence[Json]) -> list[object]:
        found: list[object] = [None] * len(representations)
        wanted: defaultdict[tuple[type[Object], str], dict[int, str]] = defaultdict(dict)
        for place, given in enumerate(representations):
            try:
                model, key, value = self._read(given)
            except BadInput as error:
                found[place] = error
            else:
                if value and "\0" not in value:
                    wanted[model, key][place] = value
        for (model, key), values in wanted.items():
            ids = list(values.values())
            records = await (
                find_nodes(load, model, ids)
                if key == "id"
                else _by_external_ids(load, self._systems[key], ids)
            )
            for place, record in zip(values, records, strict=True):
                found[place] = record
        return found

    def _read(self, given: Mapping[str, Any]) -> tuple[type[Object], str, str | None]:
        entity = self._entities.get(name := str(given.get("__typename")))
        if entity is None:
            raise BadInput(f"`__typename` is {name[:100]}, which is no entity of this subgraph.")
        keys = ["id", *(self._systems if entity is Customer else ())]
        named = [key for key in keys if key in given]
        key = next((key for key in named if given[key] is not None), None)
        if not named or (key and type(given[key]) not in (str, int)):
            raise BadInput(f"A reference to {name} needs {' or '.join(keys)}, as a string.")
        return model_of(entity), key or "id", str(given[key]) if key else None

    def _print(self) -> str:
        directives = dict.fromkeys(map(self._name, _SHAREABLE), "@shareable")
        for name, entity in self._entities.items():
            keys = ["id", *(self._systems if entity is Customer else ())]
            directives[name] = " ".join(f'@key(fields: "{key}")' for key in keys)

        def marked(head: re.Match[str]) -> str:
            return f"{head[0]} {directives[head[1]]}" if head[1] in directives else head[0]

        return _LINK + re.sub(r"(?m)^type (\w+).*(?= \{$)", marked, str(self.schema)) + "\n"


def _read_renames(pairs: Sequence[str], graph: GraphQLSchema) -> dict[str, str]:
    def refusal(reason: str) -> SetupError:
        return SetupError(f"GATEWAY_FEDERATION_RENAMES: {reason}")

    renamed: dict[str, str] = {}
    for old, new in (each.split("=") for each in pairs):
        if old not in graph.type_map or old in ROOTS:
            raise refusal(f"no type {old} can be renamed")
        # Strawberry does not pass a scalar's name through its name converter.
        if is_scalar_type(graph.type_map[old]):
            raise refusal(f"{old} is a scalar, which cannot be renamed")
        if renamed.setdefault(old, new) != new:
            raise refusal(f"{old} has two new names")
    names = [renamed.get(name, name) for name in graph.type_map]
    for new in renamed.values():
        if names.count(new) > 1:
            raise refusal(f"the name {new} is taken")
    return renamed


async def _by_external_ids(load: Load, system: str, values: list[str]) -> Sequence[object]:
    principal, model = load.context.principal, model_of(Customer)
    if not principal.may_read(model):
        return [None] * len(values)
    columns = load.columns(model)
    those = with_external_ids(system, values, livemode=principal.livemode) & UNDELETED
    select = Select(
        model,
        principal.sees(model) & those,
        columns and tuple(dict.fromkeys((*columns, "external_ids"))),
    )
    found = await load.context.backend.database.select(select)
    return list(map({each.external_ids[system]: each for each in found}.get, values))
