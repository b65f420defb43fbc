"""A strict Stripe for tests. It imports nothing from the gateway, so they cannot share a mistake.

with StripeStandIn() as stripe:
    customer = stripe.customers.create(name="Ada")
    stripe.faults.drop("POST /v1/customers")
    ...  # a client calls stripe.url with stripe.api_key
    stripe.webhooks.deliver(url, secret)
"""

from copy import deepcopy
from datetime import UTC, datetime, timedelta

from tests.stripe_stand_in.api import Api
from tests.stripe_stand_in.customers import Customers, TaxIds
from tests.stripe_stand_in.discounts import Coupons, Discounts, PromotionCodes
from tests.stripe_stand_in.faults import Faults, RateLimit
from tests.stripe_stand_in.invoices import Invoices
from tests.stripe_stand_in.payment_methods import PaymentMethods
from tests.stripe_stand_in.server import Server
from tests.stripe_stand_in.store import Store
from tests.stripe_stand_in.subscriptions import Prices, Subscriptions
from tests.stripe_stand_in.webhooks import Webhooks


class StripeStandIn:
    def __init__(self, clock=lambda: datetime.now(UTC), livemode=False):
        self._clock, self._offset = clock, timedelta()
        mode = "live" if livemode else "test"
        self.api_key = f"sk_{mode}_StandInSecret"
        self.restricted_key = f"rk_{mode}_StandInRestricted"
        self.missing_permissions = set()
        # The SDK types these as plain strings, like `name`, which can be unset.
        self.cannot_unset = {
            "customer",
            "default_source",
            "ending_before",
            "invoice_prefix",
            "starting_after",
        }
        self.requests = []
        self.faults = Faults()
        self.rate_limit = RateLimit()
        self.store = Store(self.now, livemode)
        self.webhooks = Webhooks(self.store)
        self.customers = Customers(self)
        self.tax_ids = TaxIds(self)
        self.payment_methods = PaymentMethods(self)
        self.coupons = Coupons(self)
        self.promotion_codes = PromotionCodes(self)
        self.discounts = Discounts(self)
        self.prices = Prices(self)
        self.subscriptions = Subscriptions(self)
        self.invoices = Invoices(self)
        self._server = Server(Api(self).handle)
        self.url = f"http://127.0.0.1:{self._server.port}"

    def __enter__(self):
        self.come_back()
        return self

    def __exit__(self, *_):
        self._server.close()
        self.faults.clear()
        if self._server.crashes:
            raise ExceptionGroup("The stand-in or a fault's function failed", self._server.crashes)

    def go_down(self):
        self._server.stop()

    def come_back(self):
        self._server.start()

    def now(self):
        return int((self._clock() + self._offset).timestamp())

    def advance(self, **duration):
        self._offset += timedelta(**duration)

    def get(self, reference):
        """The whole object, with nothing hidden or cut, or None."""
        with self.store.lock:
            return deepcopy(self.store.lookup(reference))

    def all(self, kind, **equal):
        """The whole objects that are not deleted, newest first."""
        with self.store.lock:
            return deepcopy(self.store.all(kind, **equal))

    @property
    def writes(self):
        return [request for request in self.requests if request.method != "GET"]
