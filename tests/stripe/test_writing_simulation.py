import pytest

from tests.soak.trials import length
from tests.stripe.simulation import Simulation


@pytest.mark.parametrize("seed", range(length(20, 2)))
def test_both_sides_agree_once_it_is_quiet(link, stripe, clock, seed):
    linked = link("all")
    simulation = Simulation(stripe, [linked.api], seed, fault_rate=0.1)
    for _ in range(120):
        simulation.step()
        if simulation.random.random() < 0.2:
            linked.before_the_reply("", simulation.step)
            linked.send()
        clock.advance(seconds=simulation.random.choice((0, 0, 0, 0.1, 0.3, 1)))
    simulation.calm_down()
    simulation.deliver_some(most=10**6)
    linked.settle()
    assert simulation.is_quiet(linked.outbox) and simulation.counts["faults"]
    simulation.check()
