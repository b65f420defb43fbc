"""Shed what a worker could only queue, so that its memory and its delays stay bounded."""

import asyncio

from gateway.errors import Unavailable
from gateway.settings import Settings


class Load:
    """Enter it for the length of an operation."""

    def __init__(self, settings: Settings) -> None:
        self._most = settings.max_in_flight
        self._in_flight = self._leaving = 0
        self._loop = asyncio.get_running_loop()

    def __enter__(self) -> None:
        if self._in_flight >= self._most:
            raise Unavailable("The server is overloaded (GATEWAY_MAX_IN_FLIGHT). Try again.")
        self._in_flight += 1

    def __exit__(self, *_: object) -> None:
        # A turn later, or operations that never wait would each find the count at zero.
        if not self._leaving:
            self._loop.call_soon(self._leave)
        self._leaving += 1

    def _leave(self) -> None:
        self._in_flight -= self._leaving
        self._leaving = 0
