"""A caller: its mode, its name in the history, and its scopes."""

from dataclasses import dataclass

from gateway.access.scopes import Scope, held
from gateway.storage.conditions import Condition, Equal, In
from gateway.storage.records import Object
from gateway.storage.tables import Event

_MODES = {live: Equal(livemode=live) for live in (False, True)}


@dataclass(frozen=True, slots=True)
class Principal:
    livemode: bool
    actor: str
    scopes: frozenset[str]

    @property
    def key_space(self) -> str:
        """Whose idempotency keys it shares. All API keys share theirs, so rotating one is safe."""
        return "key" if self.actor.startswith("key:") else self.actor

    def may_read(self, model: type[Object]) -> bool:
        # Each event has a scope of its own, which `sees` applies.
        return model is Event or model.read_scope in self.scopes

    def sees(self, model: type[Object]) -> Condition:
        """The rows this caller may know of. Every statement made for a caller starts here."""
        mode = _MODES[self.livemode]
        if model is Event and Scope.ADMIN not in self.scopes:
            return mode & In("scope", sorted(self.scopes))
        return mode


ANONYMOUS = Principal(livemode=False, actor="anonymous", scopes=frozenset())


def administrator(actor: str, *, livemode: bool) -> Principal:
    return Principal(livemode, actor, held([Scope.ADMIN]))
