"""Read from Stripe through its SDK, which is an extra."""

import asyncio
import time
from collections.abc import AsyncIterator
from email.utils import parsedate_to_datetime
from types import ModuleType
from typing import Any

import orjson

from gateway.errors import SetupError
from gateway.settings import Settings
from gateway.storage.records import Json

PAGE = 100
RETRY_DELAYS = (0.5, 1, 2, 4, 8, 16, 32)


def sdk() -> ModuleType:
    try:
        import stripe
    except ImportError:
        raise SetupError(
            "this needs Stripe's SDK: pip install 'customer-gateway[stripe]'"
        ) from None
    return stripe


class Missing(Exception):
    """Stripe has no such object or list."""


class StripeReader:
    def __init__(self, settings: Settings, *, livemode: bool) -> None:
        key = settings.stripe_api_key
        if not key:
            raise SetupError("set GATEWAY_STRIPE_API_KEY to a Stripe key that may read")
        if ("_live_" in key) != livemode:
            raise SetupError(
                f"the Stripe key is for {'test' if livemode else 'live'} mode. Run this"
                f" {'without' if livemode else 'with'} --live"
            )
        self._sdk = sdk()
        self._sdk.enable_telemetry = False  # type: ignore[attr-defined]
        self._client = self._sdk.StripeClient(
            key, base_addresses={"api": settings.stripe_api_base}, max_network_retries=2
        )
        # Stripe's own time at its last answer, so that this machine's clock does not matter.
        self.second = 0

    async def get(self, path: str, **parameters: Any) -> Json:
        for pause in (*RETRY_DELAYS, None):
            try:
                reply = await asyncio.to_thread(
                    self._client.raw_request, "get", f"/v1/{path}", **parameters
                )
                break
            except self._sdk.StripeError as error:
                if error.http_status == 404:
                    raise Missing from None
                if error.http_status != 429 or pause is None:
                    reason = " ".join(str(error.user_message or error).split())[:300]
                    raise SetupError(
                        f"Stripe failed at {path}: {reason} Run this again to go on"
                    ) from None
                asked = str(error.headers.get("Retry-After", ""))
                await asyncio.sleep(min(int(asked), 60) if asked.isdecimal() else pause)
        date = reply.headers.get("Date")
        self.second = int(parsedate_to_datetime(date).timestamp() if date else time.time())
        return orjson.loads(reply.body)  # type: ignore[no-any-return]

    async def pages(
        self, path: str, after: str | None = None, **parameters: Any
    ) -> AsyncIterator[tuple[list[Json], int]]:
        """Each with the second at which it was read."""
        while True:
            if after:
                parameters |= {"starting_after": after, "limit": PAGE}
            page = await self.get(path, **parameters)
            if page["data"]:
                yield page["data"], self.second
            if not page["data"] or not page.get("has_more"):
                return
            after = page["data"][-1]["id"]

    async def all(self, path: str, **parameters: Any) -> list[Json]:
        return [each async for page, _ in self.pages(path, **parameters) for each in page]
