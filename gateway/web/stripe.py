"""`POST /webhooks/stripe`."""

import orjson
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.backend import Backend
from gateway.errors import GatewayError, LimitExceeded
from gateway.imports.results import Summary
from gateway.storage.records import Json
from gateway.stripe.applying import StripeObject, apply, note_omissions
from gateway.stripe.client import StripeClient, StripeFailure, sdk
from gateway.stripe.fetching import Fetcher, incomplete_object
from gateway.web.requests import read_body

TOLERANCE_SECONDS = 300


def _mode_signed_for(backend: Backend, body: bytes, signature: str) -> bool | None:
    stripe, settings = sdk(), backend.settings
    for livemode, secret in (
        (True, settings.stripe_live_webhook_secret),
        (False, settings.stripe_webhook_secret),
    ):
        try:
            if secret and stripe.WebhookSignature.verify_header(
                body, signature, secret, TOLERANCE_SECONDS
            ):
                return livemode
        except (stripe.SignatureVerificationError, ValueError, TypeError):
            continue
    return None


def _refusal(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status)


async def receive_event(backend: Backend, request: Request) -> Response:
    try:
        body = await read_body(dict(request.scope["headers"]), request.receive, backend.settings)
        livemode = _mode_signed_for(backend, body, request.headers.get("stripe-signature", ""))
        if livemode is None:
            return _refusal(400, "The signature is missing, wrong or more than five minutes old.")
        event = orjson.loads(body)
        if type(event) is not dict or "type" not in event:
            return _refusal(400, "The body is no event.")
        if event.get("livemode") and not livemode:
            return _refusal(
                400,
                "The event's mode is not its secret's. A live one belongs in"
                " GATEWAY_STRIPE_LIVE_WEBHOOK_SECRET.",
            )
        # A Connect endpoint also gets other accounts' events, and a live one those of test mode.
        if event.get("account") or event.get("livemode", livemode) != livemode:
            return JSONResponse({"received": True, "ignored": True})
        received = [StripeObject(event), *await _missing_from(backend, event, livemode=livemode)]
        left_out = await apply(backend, received, Summary(), livemode=livemode)
    except orjson.JSONDecodeError:
        return _refusal(400, "The body is not JSON.")
    except GatewayError as error:
        too_large = isinstance(error, LimitExceeded) and error.setting == "max_body_bytes"
        return _refusal(413 if too_large else 503, error.message)
    return JSONResponse(
        {"received": True} | ({"leftOut": [*map(str, left_out)]} if left_out else {})
    )


async def _missing_from(backend: Backend, event: Json, *, livemode: bool) -> list[StripeObject]:
    if backend.settings.stripe_mode != livemode or not (wanted := incomplete_object(event)):
        return []
    async with StripeClient(backend.settings, livemode=livemode, is_patient=False) as stripe:
        fetcher = Fetcher(stripe)
        try:
            found = await fetcher.fetch(*wanted)
        except StripeFailure:
            return []  # the event is kept as it is, and the next sync reads the rest
    await note_omissions(backend, fetcher.left_out, livemode=livemode)
    return found
