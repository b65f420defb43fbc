"""Takes a request through Stripe's checks, in Stripe's order."""

import time
from dataclasses import dataclass, field
from email.utils import formatdate

import stripe

from tests.stripe_stand_in import parameters
from tests.stripe_stand_in.errors import ApiError
from tests.stripe_stand_in.idempotency import IdempotencyKeys
from tests.stripe_stand_in.routes import find_route


@dataclass
class Request:
    id: str
    method: str
    path: str
    key: str | None
    time: int
    headers: object = field(repr=False)
    monotonic: float = field(default_factory=time.monotonic)
    params: dict = field(default_factory=dict)
    status: int | None = None
    error: dict | None = None
    replayed: bool = False


class Api:
    def __init__(self, account):
        self.account = account
        self.store = account.store
        self._keys = IdempotencyKeys()

    def handle(self, method, path, headers, form):
        """The reply's status, headers and body. A ConnectionError stands for a lost reply."""
        key = headers.get("Idempotency-Key")
        with self.store.lock:
            request = Request(
                self.store.new_id("req"), method, path, key, self.store.now(), headers
            )
            self.account.requests.append(request)
        try:
            status, body = self._answer(request, form)
        except ApiError as error:
            status, body = error.status, error.body
        self.account.faults.inject("reply", request)
        request.status, request.error = status, body.get("error")
        reply_headers = {
            "Date": formatdate(self.store.now(), usegmt=True),
            "Idempotency-Key": key,
            "Idempotent-Replayed": request.replayed and "true",
            "Request-Id": request.id,
            "Stripe-Rate-Limited-Reason": status == 429 and "global-rate",
            "Stripe-Should-Retry": status == 500 and method == "POST" and key and "false",
            "Stripe-Version": stripe.api_version,
        }
        return status, {name: value for name, value in reply_headers.items() if value}, body

    def _answer(self, request, form):
        request.params = parameters.decode(form)
        api_key = self._authenticate(request)
        if (version := request.headers.get("Stripe-Version")) != stripe.api_version:
            raise ApiError(f"Invalid Stripe API version: {version}. Send {stripe.api_version}.")
        route, ids = find_route(request.method, request.path)
        self._authorize(api_key, route.permission, request.method)
        cannot_unset = self.account.cannot_unset
        request.params = parameters.check(route.params_type, request.params, cannot_unset)
        expand = route.check(request.params)
        faults = self.account.faults
        faults.inject("arrival", request)
        with self.store.lock:
            self.account.rate_limit.admit(request)
            attempt = self._keys.claim(request)
        if attempt.result:
            request.replayed = True
            return attempt.result
        # The work begins here, so whatever follows is stored under the key.
        try:
            faults.inject("before", request)
            with self.store.transaction(request):
                body = route.run(self.account, ids, request, expand)
            faults.inject("after", request)
            attempt.result = 200, body
        except ApiError as error:
            attempt.result = error.status, error.body
        return attempt.result

    def _authenticate(self, request):
        scheme, _, key = request.headers.get("Authorization", "").partition(" ")
        if scheme != "Bearer" or not key:
            raise ApiError("You did not provide an API key.", status=401)
        if key not in (self.account.api_key, self.account.restricted_key):
            raise ApiError(f"Invalid API Key provided: {_masked(key)}", status=401)
        return key

    def _authorize(self, key, resource, method):
        needed = f"rak_{resource}_{'read' if method == 'GET' else 'write'}"
        # Writing includes reading, so a key that cannot read cannot write.
        missing = {needed, f"rak_{resource}_read"} & set(self.account.missing_permissions)
        if missing and key == self.account.restricted_key:
            raise ApiError(
                f"The provided key '{_masked(key)}' does not have the required permissions for "
                f"this endpoint on account 'acct_StandIn'. Having the '{needed}' permission would "
                "allow this request to continue.",
                status=403,
            )


def _masked(key):
    return key[:8] + "*" * (len(key) - 12) + key[8:][-4:]
