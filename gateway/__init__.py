"""A self-hosted GraphQL gateway over customer records.

These names and `gateway.tables` are its Python interface; docs/extending.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateway.api.billing.invoices import Invoice as Invoice
    from gateway.api.billing.payment_methods import PaymentMethod as PaymentMethod
    from gateway.api.billing.subscriptions import BillingSubscription as BillingSubscription
    from gateway.api.context import Caller as Caller
    from gateway.api.context import Context as Context
    from gateway.api.customers.types import Customer as Customer
    from gateway.api.permissions import Scope as Scope
    from gateway.errors import GatewayError as GatewayError
    from gateway.errors import SetupError as SetupError
    from gateway.settings import Settings as Settings
    from gateway.web.app import Gateway as Gateway
    from gateway.web.app import create_app as create_app

# Imported on first use, so that a command which needs none of them starts quickly.
_MODULES = {
    "Invoice": "api.billing.invoices",
    "PaymentMethod": "api.billing.payment_methods",
    "BillingSubscription": "api.billing.subscriptions",
    "Caller": "api.context",
    "Context": "api.context",
    "Customer": "api.customers.types",
    "Scope": "api.permissions",
    "GatewayError": "errors",
    "SetupError": "errors",
    "Settings": "settings",
    "Gateway": "web.app",
    "create_app": "web.app",
}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module 'gateway' has no attribute {name!r}")
        return getattr(import_module(f"gateway.{_MODULES[name]}"), name)
