"""Shed what a worker could only queue, so that its memory and its delays stay bounded."""

import asyncio
import time

from gateway.errors import Unavailable
from gateway.settings import Settings

# Reads from SQLite never wait, so they run back to back and a count alone would notice too late.
LONGEST_TURN_SECONDS = 1


class LoadShedder:
    """Enter it for the length of an operation."""

    def __init__(self, settings: Settings) -> None:
        self._most = settings.max_in_flight
        self._in_flight = self._leaving = 0
        self._turn_ends = 0.0
        self._loop = asyncio.get_running_loop()

    def __enter__(self) -> None:
        if self._in_flight >= self._most or (self._leaving and time.monotonic() > self._turn_ends):
            raise Unavailable("The server is overloaded. Try again.")
        self._in_flight += 1

    def __exit__(self, *_: object) -> None:
        # A turn of the loop later, or operations that never wait would each find none in flight.
        if not self._leaving:
            self._turn_ends = time.monotonic() + LONGEST_TURN_SECONDS
            self._loop.call_soon(self._leave)
        self._leaving += 1

    def _leave(self) -> None:
        self._in_flight -= self._leaving
        self._leaving = 0
