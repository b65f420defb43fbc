"""The identity provider's signing keys, kept current and kept through its outages."""

import asyncio
import logging
import time
from datetime import datetime, timedelta

import aiohttp
import jwt
import orjson

from gateway.clock import Clock
from gateway.errors import Unavailable

FRESH_FOR = timedelta(minutes=5)
USABLE_FOR = timedelta(hours=24)
# Anyone can send an unknown key ID, so fetches keep this far apart.
PAUSE_SECONDS = 1.0
TIMEOUT_SECONDS = 3

log = logging.getLogger("gateway")


class SigningKeys:
    def __init__(self, url: str, clock: Clock) -> None:
        self._url = url
        self._clock = clock
        self._keys: dict[str, jwt.PyJWK] = {}
        self._fetched: datetime | None = None
        self._failing = False
        self._next_fetch = 0.0
        self._fetching: asyncio.Task[None] | None = None

    def known(self) -> dict[str, jwt.PyJWK]:
        """By ID. Stale keys serve while fresh ones are fetched, so no request waits for that."""
        age = self._clock() - self._fetched if self._fetched else timedelta.max
        if age > FRESH_FOR:
            self._refresh()
        return self._keys if age <= USABLE_FOR else {}

    async def find(self, id: str) -> jwt.PyJWK | None:
        if id not in self.known():
            await asyncio.shield(self._refresh())
            if self._failing:
                raise Unavailable("The identity provider's keys cannot be fetched. Try again.")
        return self._keys.get(id)

    def _refresh(self) -> asyncio.Task[None]:
        if self._fetching is None or self._fetching.done():
            self._fetching = asyncio.create_task(self._fetch())
        return self._fetching

    async def _fetch(self) -> None:
        await asyncio.sleep(max(0, self._next_fetch - time.monotonic()))
        try:
            async with (
                asyncio.timeout(TIMEOUT_SECONDS),
                aiohttp.request(
                    "GET", self._url, allow_redirects=False, raise_for_status=True
                ) as reply,
            ):
                published = jwt.PyJWKSet(orjson.loads(await reply.read())["keys"]).keys
        except Exception as error:
            if not self._failing:
                log.warning("GATEWAY_JWT_JWKS_URL gave no keys: %s", type(error).__name__)
            self._failing = True
        else:
            self._keys = {key.key_id or "": key for key in published if key.public_key_use != "enc"}
            if len(self._keys) == 1:  # a token need not name the only key
                self._keys[""] = next(iter(self._keys.values()))
            self._fetched, self._failing = self._clock(), False
        self._next_fetch = time.monotonic() + PAUSE_SECONDS
