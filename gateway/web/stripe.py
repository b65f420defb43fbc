"""`POST /webhooks/stripe`."""

import orjson
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.backend import Backend
from gateway.errors import GatewayError, LimitExceeded
from gateway.imports.results import Summary
from gateway.stripe.applying import apply
from gateway.stripe.client import sdk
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
        if event.get("livemode", livemode) != livemode:
            return _refusal(
                400,
                "The event's mode is not its secret's. A live one belongs in"
                " GATEWAY_STRIPE_LIVE_WEBHOOK_SECRET.",
            )
        refused = await apply(backend, [(event, None)], Summary(), livemode=livemode, webhooks=True)
    except orjson.JSONDecodeError:
        return _refusal(400, "The body is not JSON.")
    except GatewayError as error:
        too_large = isinstance(error, LimitExceeded) and error.setting == "max_body_bytes"
        return _refusal(413 if too_large else 503, error.message)
    return _refusal(422, " ".join(refused)) if refused else JSONResponse({"received": True})
