"""Ordinary Strawberry resolvers, failing ones included, run as they do under graphql-core."""

import asyncio
import enum
import random
from collections import Counter
from typing import Annotated, Optional

import strawberry

from gateway.access.principal import administrator
from gateway.api.build import Schema
from gateway.api.context import Context
from gateway.api.declare import field, loader, object_type
from gateway.api.nodes import find
from gateway.api.permissions import ANY_CALLER
from gateway.customers.tables import Customer as CustomerRow
from gateway.errors import BadInput
from gateway.execution.engine import Engine, response_of
from gateway.execution.sources import Derived
from gateway.settings import Settings
from gateway.storage.conditions import ALWAYS
from gateway.storage.records import dump_json
from tests.support.documents import Documents


@strawberry.enum
class Size(enum.Enum):
    SMALL = 1
    LARGE = 2


@strawberry.interface
class Named:
    name: str


@strawberry.type
class Leaf(Named):
    size: Size


@strawberry.type
class Stone:
    weight: float


@object_type("A record with ordinary resolvers beside its columns.", ANY_CALLER, CustomerRow)
class Person:
    name: str | None = field("A column.")
    phone: str = field("Declared non-null over a column that can be null.")
    initial: str | None = field("Fails with no name.", Derived(lambda name: name[0], "name"))

    @strawberry.field
    def shout(self) -> str:
        return f"{self.email}!"

    @strawberry.field
    async def tree(self) -> "Tree":
        return Tree(name=self.invoice_prefix, number=len(self.name or ""))


@strawberry.type
class Tree(Named):
    number: int

    @strawberry.field
    def where(self, info: strawberry.Info) -> str:
        return str(info.path.as_list())

    @strawberry.field
    async def later(self, add: int = 1) -> Optional["Tree"]:
        await asyncio.sleep(0)
        return None if add == 0 else Tree(name="later", number=self.number + add)

    @strawberry.field
    def even(self) -> int:
        if self.number % 2:
            raise BadInput(f"{self.number} is odd.")
        return self.number

    @strawberry.field
    async def secret(self) -> str | None:
        raise RuntimeError("secret")

    @strawberry.field
    def too_large(self) -> int | None:
        return 2**40 if self.number > 2 else 1

    @strawberry.field
    def children(self) -> list["Tree"] | None:
        return (Tree(name=f"child {n}", number=n) for n in range(self.number % 4))

    @strawberry.field
    def grid(self) -> list[list[Optional["Tree"]]]:
        async def slowly(n):
            return Tree(name=None if n == 2 else "cell", number=n)

        return [[Tree(name="cell", number=self.number), None], map(slowly, range(3))][: self.number]

    @strawberry.field
    def named(self) -> list[Named]:
        return [Leaf(name="leaf", size=Size.LARGE), Tree(name="tree", number=self.number + 1)]

    @strawberry.field
    async def thing(self) -> Annotated[Leaf | Stone, strawberry.union("Thing")] | None:
        return Stone(weight=1) if self.number % 2 else Leaf(name="leaf", size=Size.SMALL)

    @loader(list[Person | None], ANY_CALLER)
    async def people(self, load):
        found = await find(load, CustomerRow, ALWAYS, limit=None)
        return [[found[id].copied() for id in sorted(found)] for _ in load.keys]


@strawberry.type
class Query:
    @strawberry.field
    def tree(self, number: int) -> Tree | None:
        return Tree(name="root", number=abs(number))


SCHEMA = Schema(Query).graphql_schema


def test_both_executors_agree(gateway, api):
    api.create(name="Ada", email="ada@example.com", phone="1")
    api.create()
    context = Context(gateway.backend, administrator("tests", livemode=False), None, None)
    engines = [
        Engine(SCHEMA, Settings(executor=executor, _env_file=None))
        for executor in ("compiled", "reference")
    ]

    async def answer(engine, document, variables):
        request = engine.prepare(document, None, variables)
        return response_of(request, await engine.execute(request, context), "req")

    documents, kinds = Documents(SCHEMA, random.Random(3), {}), Counter()
    for _ in range(300):
        document, variables = documents.make()
        if None in variables.values():
            continue
        ours, theirs, generated = (
            gateway.run(answer, engine, document, variables) for engine in (*engines, engines[0])
        )
        assert dump_json(ours) == dump_json(theirs) == dump_json(generated), document
        kinds[min(2, len(ours.get("errors", ())))] += 1
        kinds["with people"] += b"ada@example.com" in dump_json(ours)
    assert min(kinds[0], kinds[1], kinds[2]) > 20 and kinds["with people"], kinds
