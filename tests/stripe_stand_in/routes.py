"""The endpoints. A handler takes the account, the IDs in the path, and its parameters."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase

import stripe.params

from tests.stripe_stand_in import paging
from tests.stripe_stand_in.errors import ApiError, no_such, not_implemented
from tests.stripe_stand_in.expansion import deleted_stub, parse_expand, render
from tests.stripe_stand_in.shapes import list_object
from tests.stripe_stand_in.store import newest_first

EVENT_SECONDS = 30 * 24 * 3600
ROUTES = []


@dataclass
class Route:
    pattern: str
    params_type: type
    kind: str
    permission: str
    implemented: set
    handler: Callable

    @property
    def is_list(self):
        return self.params_type.__name__.endswith("ListParams")

    def check(self, params):
        for name in params.keys() - self.implemented - paging.PARAMETERS - {"expand"}:
            raise not_implemented(name)
        return parse_expand(params.get("expand", ()), self.kind, self.is_list)

    def run(self, account, ids, request, expand):
        store, params = account.store, dict(request.params)
        params.pop("expand", None)
        if not self.is_list:
            return render(store, self.handler(account, *ids, **params), expand)
        options = {name: params.pop(name) for name in paging.PARAMETERS & params.keys()}
        ordered = matching = self.handler(account, *ids, **params)
        if self.kind == "event":
            ordered = _recent_events(store)
        elif stored := store.tables[self.kind]:
            ordered = newest_first(stored.values())
        data, has_more = paging.page(matching, ordered, self.kind, **options)
        return list_object(request.path, render(store, data, expand.get("data")), has_more)


def route(pattern, params_name, kind, permission=None, fields=""):
    """`fields` names the parameters that the handler takes as `**fields`."""

    def register(handler):
        params_type = getattr(stripe.params, f"{params_name}Params")
        implemented = {*fields.split(), *(inspect.getfullargspec(handler).kwonlyargs)}
        regex = pattern.replace("{}", "([^/]+)")
        ROUTES.append(Route(regex, params_type, kind, permission or kind, implemented, handler))
        return handler

    return register


def find_route(method, path):
    for each in ROUTES:
        if match := re.fullmatch(each.pattern, f"{method} {path}"):
            return each, match.groups()
    raise ApiError(f"Unrecognized request URL ({method}: {path}).", status=404)


def _retrieve(path, params_name, kind, permission=None):
    route(f"GET {path}/{{}}", params_name, kind, permission)(
        lambda account, id: account.store.find(kind, id)
    )


def _list(path, params_name, kind, filters=""):
    route(f"GET {path}", params_name, kind, fields=filters)(
        lambda account, **equal: account.store.all(kind, **equal)
    )


def _list_owned(name, params_name, kind, filters="", permission="customer"):
    route(f"GET /v1/customers/{{}}/{name}", params_name, kind, permission, filters)(
        lambda account, id, **equal: account.store.all(
            kind, customer=account.store.find("customer", id), **equal
        )
    )


_retrieve("/v1/coupons", "CouponRetrieve", "coupon")
_retrieve("/v1/invoices", "InvoiceRetrieve", "invoice")
_retrieve("/v1/payment_methods", "PaymentMethodRetrieve", "payment_method")
_retrieve("/v1/promotion_codes", "PromotionCodeRetrieve", "promotion_code")
_retrieve("/v1/subscriptions", "SubscriptionRetrieve", "subscription")
_retrieve("/v1/tax_ids", "TaxIdRetrieve", "tax_id", "customer")
_list("/v1/coupons", "CouponList", "coupon")
_list("/v1/customers", "CustomerList", "customer", "email")
_list("/v1/promotion_codes", "PromotionCodeList", "promotion_code", "active code customer")
_list_owned(
    "balance_transactions",
    "CustomerBalanceTransactionList",
    "customer_balance_transaction",
    "invoice",
)
_list_owned(
    "payment_methods",
    "CustomerPaymentMethodList",
    "payment_method",
    "allow_redisplay type",
    "payment_method",
)
_list_owned("sources", "CustomerPaymentSourceList", "card", "object")
_list_owned("tax_ids", "CustomerTaxIdList", "tax_id")

CUSTOMER_FIELDS = """
    address balance business_name cash_balance description email individual_name invoice_prefix
    invoice_settings metadata name next_invoice_sequence phone preferred_locales shipping tax
    tax_exempt default_source tax_id_data
"""


def _recent_events(store):
    return [each for each in store.all("event") if each["created"] >= store.now() - EVENT_SECONDS]


@route("GET /v1/events", "EventList", "event")
def list_events(account, *, type=None, types=()):
    if type and types:
        message = "You may only specify one of these parameters: type, types."
        raise ApiError(message, "types", "parameters_exclusive")
    if len(types) > 20:
        raise ApiError("You may specify up to 20 types.", "types")
    return [
        each
        for each in _recent_events(account.store)
        if (each["type"] in types if types else fnmatchcase(each["type"], type or "*"))
    ]


@route("POST /v1/customers", "CustomerCreate", "customer", fields=CUSTOMER_FIELDS)
def create_customer(account, **fields):
    return account.customers.create(**fields)


@route("GET /v1/customers/{}", "CustomerRetrieve", "customer")
def retrieve_customer(account, id):
    if not (customer := account.store.lookup(id, "customer")):
        raise no_such("customer", id)
    return deleted_stub(customer) if "deleted" in customer else customer


@route("POST /v1/customers/{}", "CustomerUpdate", "customer", fields=CUSTOMER_FIELDS)
def update_customer(account, id, **fields):
    return account.customers.update(id, **fields)


@route("DELETE /v1/customers/{}", "CustomerDelete", "customer")
def delete_customer(account, id):
    return deleted_stub(account.customers.delete(id))


@route("POST /v1/customers/{}/tax_ids", "CustomerTaxIdCreate", "tax_id", "customer")
def create_tax_id(account, customer, *, type, value):
    return account.tax_ids.create(customer, type, value)


@route("GET /v1/customers/{}/tax_ids/{}", "CustomerTaxIdRetrieve", "tax_id", "customer")
def retrieve_tax_id(account, customer, id):
    return account.store.find("tax_id", id, customer=account.store.find("customer", customer))


@route("DELETE /v1/customers/{}/tax_ids/{}", "CustomerTaxIdDelete", "tax_id", "customer")
def delete_tax_id(account, customer, id):
    return deleted_stub(account.tax_ids.delete(retrieve_tax_id(account, customer, id)))


@route("DELETE /v1/customers/{}/sources/{}", "CustomerPaymentSourceDelete", "card", "customer")
def delete_source(account, customer, id):
    card = account.store.find("card", id, customer=account.store.find("customer", customer))
    account.payment_methods.detach(card)
    return deleted_stub(card)


@route("POST /v1/payment_methods/{}/detach", "PaymentMethodDetach", "payment_method")
def detach_payment_method(account, id):
    return account.payment_methods.detach(id)


def _filtered(account, kind, equal):
    if "customer" in equal and not account.store.lookup(equal["customer"], "customer"):
        raise no_such("customer", equal["customer"], "customer")
    return account.store.all(kind, **equal)


@route("GET /v1/subscriptions", "SubscriptionList", "subscription", fields="customer")
def list_subscriptions(account, *, status=None, **equal):
    found = _filtered(account, "subscription", equal)
    if status is None:
        return [each for each in found if each["status"] != "canceled"]
    wanted = ("canceled", "incomplete_expired") if status == "ended" else (status,)
    return [each for each in found if status == "all" or each["status"] in wanted]


@route(
    "POST /v1/subscriptions/{}",
    "SubscriptionUpdate",
    "subscription",
    fields="cancel_at cancel_at_period_end cancellation_details metadata",
)
def update_subscription(account, id, **fields):
    if {"cancel_at", "cancel_at_period_end"} <= fields.keys():
        message = "You may only specify one of these parameters: cancel_at, cancel_at_period_end."
        raise ApiError(message, "cancel_at", "parameters_exclusive")
    return account.subscriptions.update(id, **fields)


@route("DELETE /v1/subscriptions/{}", "SubscriptionCancel", "subscription")
def cancel_subscription(account, id, *, cancellation_details=(), invoice_now=False, prorate=False):
    if invoice_now or prorate:
        raise not_implemented("invoice_now" if invoice_now else "prorate")
    return account.subscriptions.cancel(id, cancellation_details=dict(cancellation_details))


@route("GET /v1/subscription_items", "SubscriptionItemList", "subscription_item", "subscription")
def list_subscription_items(account, *, subscription):
    return account.store.find("subscription", subscription, "subscription")["items"]["data"]


@route("GET /v1/invoices", "InvoiceList", "invoice", fields="collection_method customer status")
def list_invoices(account, *, subscription=None, **equal):
    def billed(invoice):
        return ((invoice["parent"] or {}).get("subscription_details") or {}).get("subscription")

    found = _filtered(account, "invoice", equal)
    return [each for each in found if subscription in (None, billed(each))]


@route("GET /v1/invoices/{}/lines", "InvoiceLineItemList", "line_item", "invoice")
def list_invoice_lines(account, id):
    return account.store.find("invoice", id)["lines"]["data"]
