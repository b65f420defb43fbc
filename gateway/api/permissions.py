"""Who may select a field. The gateway's own fields name one of these sets of scopes."""

from typing import Any

from strawberry import BasePermission, Info
from strawberry.permission import PermissionExtension
from strawberry.types.field import StrawberryField

from gateway.access import scopes
from gateway.access.scopes import AUTHENTICATED, own
from gateway.errors import SetupError
from gateway.execution.sources import Access

PUBLIC: tuple[Access, ...] = ()  # as open as introspection
# For values that only a guarded field leads to, such as an address or a page's flags.
ANY_CALLER: Access = frozenset({AUTHENTICATED})
READ_CUSTOMERS: Access = frozenset({scopes.Scope.CUSTOMERS_READ})
WRITE_CUSTOMERS: Access = frozenset({scopes.Scope.CUSTOMERS_WRITE})
WRITE_BILLING: Access = frozenset({scopes.Scope.BILLING_WRITE})
READ_BILLING: Access = frozenset({scopes.Scope.BILLING_READ})
READ_EVENTS = READ_CUSTOMERS | READ_BILLING
ADMIN: Access = frozenset({scopes.Scope.ADMIN})

# As above, and open to a customer token as well, which finds only its own customer's rows.
READ_OWN_CUSTOMER = READ_CUSTOMERS | {own(scopes.Scope.CUSTOMERS_READ)}
WRITE_OWN_CUSTOMER = WRITE_CUSTOMERS | {own(scopes.Scope.CUSTOMERS_WRITE)}
READ_OWN_BILLING = READ_BILLING | {own(scopes.Scope.BILLING_READ)}


def or_tokens_with(permission: scopes.TokenPermission) -> Access:
    return frozenset({permission.scope, own(permission)})


class _HasScope(BasePermission):
    access: Access

    def has_permission(self, source: Any, info: Info, **_: Any) -> bool:
        return not self.access.isdisjoint(info.context.principal.scopes)


def Scope(name: str, *, customer_tokens: bool = False) -> type[BasePermission]:
    """A permission class for callers with this scope, and if asked, for tokens issued with it."""
    if name not in set(scopes.Scope):
        raise SetupError(f"{name} is no scope. Use one of {', '.join(scopes.Scope)}")
    access = frozenset({name, own(name)} if customer_tokens else {name})
    return type("Scope", (_HasScope,), {"access": access, "message": f"This needs {name}."})


def permissions_of(declared: StrawberryField) -> list[PermissionExtension]:
    return [each for each in declared.extensions if isinstance(each, PermissionExtension)]


def scopes_required_by(declared: StrawberryField) -> tuple[Access, ...]:
    """Those of its `Scope` permissions, which are checked before any of the request runs."""
    return tuple(
        permission.access
        for extension in permissions_of(declared)
        for permission in extension.permissions
        if isinstance(permission, _HasScope) and not extension.fail_silently
    )
