from contextlib import nullcontext

import pytest

from gateway import background
from gateway.stripe import sender
from tests.stripe.linked import Linked, settings_for
from tests.stripe_stand_in.stand_in import StripeStandIn


@pytest.fixture
def stripe(clock):
    with StripeStandIn(clock) as stand_in:
        yield stand_in


@pytest.fixture
def link(start, stripe, clock, monkeypatch):
    """Start a gateway that writes to the stand-in, but only when the test says, and unpaced."""
    monkeypatch.setattr(background, "running", lambda _: nullcontext())
    monkeypatch.setattr(sender, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(sender, "REQUESTS_A_SECOND", 10_000)
    monkeypatch.setattr(sender, "RATE_LIMIT", 10_000)
    stripe.rate_limit.writes = None
    return lambda write="updates", **settings: Linked(
        start(**settings_for(stripe, write) | settings), stripe, clock
    )


@pytest.fixture
def linked(link):
    return link()


@pytest.fixture
def ada(linked):
    """The ID of a customer that both sides have."""
    return linked.mirror(name="Ada", email="ada@example.com")
