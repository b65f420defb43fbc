"""What a resolver knows of its request, and the scopes that fields declare."""

from dataclasses import dataclass

from gateway.access.principal import Principal
from gateway.access.scopes import AUTHENTICATED, Scope, own
from gateway.backend import Backend
from gateway.execution import sources
from gateway.execution.sources import Access


@dataclass(slots=True)
class Context:
    backend: Backend
    principal: Principal


Load = sources.Load[Context]

# For values that only a guarded field leads to, such as an address or a page's flags.
ANY_CALLER: Access = frozenset({AUTHENTICATED})
READ_CUSTOMERS: Access = frozenset({Scope.CUSTOMERS_READ})
WRITE_CUSTOMERS: Access = frozenset({Scope.CUSTOMERS_WRITE})
WRITE_BILLING: Access = frozenset({Scope.BILLING_WRITE})
READ_BILLING: Access = frozenset({Scope.BILLING_READ})
READ_EVENTS = READ_CUSTOMERS | READ_BILLING
ADMIN: Access = frozenset({Scope.ADMIN})

# As above, and open to a customer token as well, which finds only its own customer's rows.
READ_OWN_CUSTOMER = READ_CUSTOMERS | {own(Scope.CUSTOMERS_READ)}
WRITE_OWN_CUSTOMER = WRITE_CUSTOMERS | {own(Scope.CUSTOMERS_WRITE)}
READ_OWN_BILLING = READ_BILLING | {own(Scope.BILLING_READ)}
