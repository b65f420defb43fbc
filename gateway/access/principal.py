"""A caller: its mode, its name in the history, and its scopes."""

from dataclasses import dataclass

from gateway.access.scopes import Scope, held
from gateway.storage.conditions import Condition, Equal
from gateway.storage.records import Object


@dataclass(frozen=True, slots=True)
class Principal:
    livemode: bool
    actor: str
    scopes: frozenset[str]

    def sees(self, model: type[Object]) -> Condition:
        """The rows this caller may know of. Every statement made for a caller starts here."""
        return Equal(livemode=self.livemode)


ANONYMOUS = Principal(livemode=False, actor="anonymous", scopes=frozenset())


def administrator(actor: str, *, livemode: bool) -> Principal:
    return Principal(livemode, actor, held([Scope.ADMIN]))
