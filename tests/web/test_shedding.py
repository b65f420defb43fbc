import asyncio

import pytest

from gateway.errors import Unavailable
from gateway.settings import Settings
from gateway.web import shedding


@pytest.mark.parametrize(("most", "seconds"), [(1, 60), (100, -1)], ids=["count", "time"])
def test_operations_that_never_wait_are_shed_until_the_next_turn(monkeypatch, most, seconds):
    monkeypatch.setattr(shedding, "LONGEST_TURN_SECONDS", seconds)

    async def run():
        gate = shedding.LoadShedder(Settings(max_in_flight=most, _env_file=None))
        for _ in range(2):
            with gate:
                pass
            with pytest.raises(Unavailable, match="overloaded"), gate:
                pass
            await asyncio.sleep(0)

    asyncio.run(run())
