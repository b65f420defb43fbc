"""What a resolver knows of its request: `info.context`."""

from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal, TypeVar, cast

from strawberry.dataloader import DataLoader

from gateway.access.principal import Principal
from gateway.access.scopes import Scope
from gateway.backend import Backend
from gateway.customers.finding import UNDELETED
from gateway.customers.tables import Customer
from gateway.errors import BadInput
from gateway.events.feed import Feed
from gateway.execution import sources
from gateway.execution.engine import Engine, as_json
from gateway.execution.errors import Rejected, root_cause
from gateway.storage.conditions import In
from gateway.storage.statements import Select

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Caller:
    """Who made the request."""

    kind: Literal["anonymous", "local", "key", "staff", "customer"]
    actor: str  # as events name it
    livemode: bool
    scopes: frozenset[str]  # none for a customer token
    customer_id: str | None  # of a customer token


class Context:
    warnings: tuple[str, ...] = ()

    def __init__(
        self,
        backend: Backend,
        principal: Principal,
        engines: Sequence[Engine],
        feed: Feed,
        input_extensions: dict[str, Any] | None = None,
    ) -> None:
        self.backend = backend
        self.principal = principal
        self.engines = engines  # that of `/graphql` is the first
        self.feed = feed
        self.input_extensions = input_extensions

    @property
    def caller(self) -> Caller:
        who = self.principal
        scopes = who.scopes.intersection(Scope)
        kind = cast(Any, who.kind.name.lower())
        return Caller(kind, who.actor, who.livemode, scopes, who.customer_id)

    def warn(self, message: str) -> None:
        """Say in the reply's `extensions.warnings` what is likely a mistake, but is no error."""
        if message not in self.warnings:
            self.warnings += (message,)

    @cached_property
    def state(self) -> dict[Any, Any]:
        """Yours, for as long as the context lasts."""
        return {}

    def loader(
        self, load: Callable[["Context", list[Key]], Awaitable[Sequence[Value | BaseException]]]
    ) -> DataLoader[Key, Value]:
        """This operation's `DataLoader` for the function."""
        if load not in self.state:
            self.state[load] = DataLoader(partial(load, self))
        return cast(DataLoader[Key, Value], self.state[load])

    async def customer(self, id: str) -> Any:
        """The value for a field of the type `Customer`; None if the caller could not read it."""
        return await self._customers.load(id)

    @cached_property
    def _customers(self) -> DataLoader[str, Customer | None]:
        async def load(ids: list[str]) -> list[Customer | None]:
            if not self.principal.may_read(Customer):
                return [None] * len(ids)
            those = self.principal.sees(Customer) & UNDELETED & In("id", ids)
            found = {
                each.id: each
                for each in await self.backend.database.select(Select(Customer, those))
            }
            return list(map(found.get, ids))

        return DataLoader(load, cache=False)  # a mutation may change it between two calls

    async def execute(
        self, document: str, variables: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """Run a query or mutation as the caller. Returns its data, or raises its first error."""
        try:
            request = self.engines[0].prepare(document, None, dict(variables or {}))
        except Rejected as rejection:
            raise BadInput(str(rejection)) from None
        if request.plan.kind == "subscription":
            raise BadInput("`execute` runs queries and mutations, and no subscription.")
        request.authorize(self.principal.scopes)
        data, errors = await request.engine.execute(request, self)
        if errors:
            raise root_cause(errors[0])
        return cast(dict[str, Any], as_json(data))


Load = sources.Load[Context]
