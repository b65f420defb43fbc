"""Requests to Stripe through its SDK, which is an extra."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any, Self

import orjson

from gateway.errors import SetupError
from gateway.settings import Settings
from gateway.storage.records import Json

API_VERSION = "2026-11-18.endive"
PAGE = 100
TIMEOUT_SECONDS = 15
RETRY_DELAYS = (0.5, 1, 2, 4, 8, 16, 32)
_RETRIES_AFTER_FAULTS = 2  # the later delays are only for a 429


def sdk() -> Any:
    try:
        import stripe
    except ImportError:
        raise SetupError(
            "this needs Stripe's SDK: pip install 'customer-gateway[stripe]'"
        ) from None
    return stripe


class StripeFailure(SetupError):
    """`status` is None if there was no answer."""

    def __init__(
        self, path: str, status: int | None, reason: str, wait: float | None = None
    ) -> None:
        self.status, self.reason, self.wait = status, " ".join(reason.split())[:500], wait
        resource = re.sub(r"^customers/[^/]+/", "", path).partition("/")[0]
        super().__init__(
            {
                401: "Stripe does not know the key in GATEWAY_STRIPE_API_KEY",
                403: f"the Stripe key lacks a permission for {resource}: {self.reason}",
                404: f"there is no /v1/{path} at GATEWAY_STRIPE_API_BASE",
            }.get(status or 0, f"Stripe failed at {path}: {self.reason} Run this again to go on")
        )

    @property
    def is_about_the_object(self) -> bool:
        return self.status in (400, 402, 404)


@dataclass(frozen=True, slots=True)
class Reply:
    body: Json
    second: int  # Stripe's own time, so that this machine's clock does not matter
    is_replayed: bool = False


class StripeClient:
    def __init__(self, settings: Settings, *, livemode: bool, is_patient: bool = True) -> None:
        """A patient client waits out a 429, and tries a read again after a fault."""
        if settings.stripe_mode is None:
            raise SetupError("set GATEWAY_STRIPE_API_KEY to a Stripe key that may read")
        if settings.stripe_mode != livemode:
            raise SetupError(
                f"the Stripe key is for {'test' if livemode else 'live'} mode. Run this"
                f" {'without' if livemode else 'with'} --live"
            )
        self._sdk = sdk()
        self._sdk.enable_telemetry = False
        self._http = self._sdk.AIOHTTPClient(timeout=TIMEOUT_SECONDS)
        self._client = self._sdk.StripeClient(
            settings.stripe_api_key,
            base_addresses={"api": settings.stripe_api_base},
            stripe_version=API_VERSION,
            max_network_retries=0,
            http_client=self._http,
        )
        self._delays = RETRY_DELAYS if is_patient else ()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._http.close_async()

    async def request(self, method: str, path: str, **parameters: Any) -> Reply:
        started = time.monotonic()
        try:
            reply = await self._client.raw_request_async(method, f"/v1/{path}", **parameters)
            body = orjson.loads(reply.body)
        except self._sdk.StripeError as error:
            asked = str((error.headers or {}).get("Retry-After", ""))
            wait = min(int(asked), 60) if asked.isdecimal() else None
            reason = str(error.user_message or error) if error.http_status else "No answer."
            raise StripeFailure(path, error.http_status, reason, wait) from None
        except (OSError, ValueError, self._http.aiohttp.ClientError):
            raise StripeFailure(path, None, "The answer was cut off.") from None
        date = reply.headers.get("Date")
        second = int(parsedate_to_datetime(date).timestamp() if date else time.time())
        if method == "get":  # a slow read shows an earlier state than its date
            second -= int(time.monotonic() - started)
        return Reply(body, second, reply.headers.get("Idempotent-Replayed") == "true")

    async def get(self, path: str, **parameters: Any) -> Reply:
        for attempt, pause in enumerate(self._delays):
            try:
                return await self.request("get", path, **parameters)
            except StripeFailure as failure:
                is_fault = (failure.status or 500) >= 500 and attempt < _RETRIES_AFTER_FAULTS
                if failure.status != 429 and not is_fault:
                    raise
                await asyncio.sleep(pause if failure.wait is None else failure.wait)
        return await self.request("get", path, **parameters)

    async def pages(
        self, path: str, after: str | None = None, **parameters: Any
    ) -> AsyncIterator[tuple[list[Json], int]]:
        """Each with the second at which it was read."""
        while True:
            if after:
                parameters |= {"starting_after": after, "limit": PAGE}
            reply = await self.get(path, **parameters)
            if objects := reply.body["data"]:
                yield objects, reply.second
            if not objects or not reply.body.get("has_more"):
                return
            after = objects[-1]["id"]

    async def all(self, path: str, **parameters: Any) -> list[Json]:
        return [each async for page, _ in self.pages(path, **parameters) for each in page]
