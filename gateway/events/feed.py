"""New events for all of a worker's subscribers, read from the database once.

A subscriber is only a position. It takes from a shared window of recent events, or from the
database if it is behind that window, so nothing queues up for it.
"""

import asyncio
from bisect import bisect_right
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from gateway.access.principal import Principal
from gateway.backend import Backend
from gateway.errors import Unavailable
from gateway.events import log
from gateway.events.tables import Event
from gateway.storage.conditions import Equal
from gateway.storage.statements import Select

POLL_SECONDS = 0.1
WINDOW, STEP, PAGE = 1000, 500, 50


@dataclass(slots=True)
class FeedFilter:
    principal: Principal
    after: int | None = None  # None for from now on
    types: list[str] | None = None
    # Columns of the event, and the values that they must hold.
    concerning: dict[str, str] = field(default_factory=dict)

    def matches(self, event: Event) -> bool:
        # A customer token has no scope for events, and follows only its own record.
        allowed = (
            event.scope in self.principal.scopes or event.object_id == self.principal.customer_id
        )
        return (
            event.livemode == self.principal.livemode
            and all(getattr(event, name) == value for name, value in self.concerning.items())
            and allowed
            and log.is_of_types(event.type, self.types)
        )


def _position(event: Event) -> int:
    return event.position or 0


class Feed:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.followers = 0
        # The window holds every event after the floor, up to and with the head.
        self._window: list[Event] = []
        self._floor = self._head = 0
        self._moved = asyncio.Event()

    async def advance(self) -> bool:
        """Take in what is new. Returns whether more is left."""
        if not self.followers:
            return False
        newest = await self._newest()
        if newest <= self._head:
            return False
        start, through = self._head, min(newest, self._head + STEP)
        events: list[Event] = []
        for livemode in (False, True):
            those = Equal(livemode=livemode) & log.within(start, through)
            events += await self._backend.database.select(Select(Event, those))
        if self.followers and self._head == start:
            self._take(sorted(events, key=_position), through)
        return through < newest

    def _take(self, events: list[Event], through: int) -> None:
        self._window += events
        erased = {
            (each.livemode, each.object_id) for each in events if each.type == "customer.erased"
        }
        for event in self._window if erased else ():
            if (event.livemode, event.customer_id) in erased and event.type != "customer.erased":
                event.data = event.previous_attributes = None
        if len(self._window) > WINDOW:
            self._floor = _position(self._window[-WINDOW - 1])
            del self._window[:-WINDOW]
        self._head = through
        self._moved.set()
        self._moved = asyncio.Event()

    async def _newest(self) -> int:
        await log.publish(self._backend)
        return await log.last_position(self._backend.database)

    @asynccontextmanager
    async def following(self, feed_filter: FeedFilter) -> AsyncIterator[AsyncIterator[Event]]:
        """Whatever commits once this is entered is among the events."""
        joined = await self._newest()
        position = joined if feed_filter.after is None else feed_filter.after
        await log.check_retained(self._backend, position, livemode=feed_filter.principal.livemode)
        if not self.followers:
            self._floor = self._head = joined
        self.followers += 1
        try:
            yield self._follow(feed_filter, position, joined)
        finally:
            self.followers -= 1
            if not self.followers:
                self._window = []

    async def _follow(
        self, feed_filter: FeedFilter, position: int, joined: int
    ) -> AsyncIterator[Event]:
        while True:
            # The past comes from the database, which knows of every erasure up to now.
            if position < (stored_through := max(self._floor, joined)):
                page = await self._stored(feed_filter, position, stored_through)
                position = _position(page[-1]) if len(page) == PAGE else stored_through
            elif position < self._head:
                start = bisect_right(self._window, position, key=_position)
                page = self._window[start : start + PAGE]
                position = _position(page[-1]) if len(page) == PAGE else self._head
            else:
                await self._moved.wait()
                continue
            for event in filter(feed_filter.matches, page):
                yield event

    async def _stored(self, feed_filter: FeedFilter, after: int, through: int) -> list[Event]:
        livemode = feed_filter.principal.livemode
        those = Equal(livemode=livemode, **feed_filter.concerning) & log.within(after, through)
        select = Select(
            Event, those & log.of_types(feed_filter.types), order=("position",), limit=PAGE
        )
        while True:
            try:
                page = await self._backend.database.select(select)
                await log.check_retained(self._backend, after, livemode=livemode)
                return page
            except Unavailable:
                await asyncio.sleep(1)
