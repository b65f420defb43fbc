from datetime import UTC, datetime

import pytest


@pytest.fixture
def clock(clock):
    clock.now = datetime.now(UTC)  # commands go by the real one
    return clock
