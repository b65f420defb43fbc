import asyncio

import pytest

from gateway.access.principal import administrator
from gateway.customers import editing
from gateway.customers.erasure import erase
from gateway.errors import BadInput
from gateway.events import feed
from gateway.writes.work import transact

ADMIN = administrator("tests", livemode=False)


def test_a_reader_behind_the_window_catches_up_and_meets_no_erased_data(gateway, monkeypatch):
    monkeypatch.setattr(feed, "WINDOW", 5)

    async def write(work):
        customers = [await editing.create(work, {"name": str(n)}) for n in range(120)]
        return customers[-1]

    async def run():
        source = feed.Feed(gateway.backend)
        async with asyncio.timeout(20), source.following(feed.FeedFilter(ADMIN)) as events:
            last = await transact(gateway.backend, ADMIN, write)
            await source.advance()

            async def forget(work):
                await erase(work, await work.lock(type(last), last.id, ()))

            await transact(gateway.backend, ADMIN, forget)
            await source.advance()
            return [(await anext(events)).data for _ in range(120)]

    *kept, erased = gateway.run(run)
    assert [data["name"] for data in kept] == [str(n) for n in range(119)]
    assert erased is None


def test_resuming_from_before_the_retention_is_refused(gateway, api, clock):
    api.create(), api.create()
    clock.advance(days=91)
    gateway.run_tasks()

    async def resume():
        async with feed.Feed(gateway.backend).following(feed.FeedFilter(ADMIN, after=1)):
            pass

    with pytest.raises(BadInput, match="retention"):
        gateway.run(resume)
