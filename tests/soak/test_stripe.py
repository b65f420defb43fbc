"""Writing through, with real servers and the stand-in for Stripe."""

import statistics
import time
from contextlib import ExitStack

import pytest

from tests.soak.trials import length
from tests.stripe.linked import post_event, settings_for
from tests.stripe.simulation import Simulation
from tests.stripe_stand_in.stand_in import StripeStandIn
from tests.support.clients import at_once
from tests.support.databases import sql
from tests.support.processes import create_key, eventually, gateway_command, running_server
from tests.support.stripe_objects import json_lines

pytestmark = pytest.mark.parametrize("databases", ["postgresql"], indirect=True)


@pytest.fixture
def stripe():
    with StripeStandIn() as stand_in:
        yield stand_in


def outbox(url):
    return sql(url, "SELECT customer_id, failed FROM stripe_outbox")


def test_an_address_reaches_stripe_by_itself(database_url, stripe):
    key, waits = create_key(database_url), []
    with running_server(database_url, **settings_for(stripe, "updates")) as server:

        def deliver():
            events = stripe.webhooks.take()
            assert [post_event(server.http, stripe, each).status_code for each in events] == [200]
            eventually(lambda: not outbox(database_url))

        id = stripe.customers.create(name="Ada")["id"]
        deliver()
        api = server.api(key)
        own = api.token(id)
        for n in range(length(30, 2)):
            city, started = f"City {n}", time.monotonic()
            own.update(id, address={"city": city})
            eventually(lambda city=city: (stripe.get(id)["address"] or {}).get("city") == city)
            waits.append(stripe.writes[-1].monotonic - started)
            deliver()
        after = api.customer(id, "version events(first: 100) { nodes { type } }")
    assert after["version"] == len(after["events"]["nodes"]) == 1 + len(waits)
    print(
        f"{len(waits)} addresses reached Stripe in a median of {statistics.median(waits):.2f} s,"
        f" the slowest in {max(waits):.2f} s"
    )


@pytest.mark.parametrize("seed", range(length(3, 1)))
def test_both_sides_agree_after_faults_and_a_kill(database_url, stripe, seed):
    key, steps = create_key(database_url), length(1000, 120)
    # Each has a key of its own, which tells whose request Stripe is answering.
    keys = [stripe.api_key, stripe.restricted_key]
    with ExitStack() as stack:

        def serve(api_key):
            settings = settings_for(stripe, "all") | {"stripe_api_key": api_key}
            return stack.enter_context(running_server(database_url, **settings))

        servers = dict(zip(keys, at_once(serve, keys), strict=True))

        def kill_the_sender(request):
            if is_write := request.method == "POST":
                servers[request.headers["Authorization"].split()[1]].process.kill()
            return is_write

        simulation = Simulation(stripe, [each.api(key) for each in servers.values()], seed)
        for n in range(steps):
            simulation.step()
            time.sleep(0.03)  # a pace at which steps and sending interleave
            if n == steps // 2:
                kill = stripe.faults.delay(kill_the_sender, seconds=0, after_work=True)
        kill.wait()
        simulation.calm_down()
        eventually(lambda: simulation.is_quiet(lambda: outbox(database_url)), 120)
        assert {each.process.poll() for each in servers.values()} == {None, -9}
        assert simulation.counts["faults"]
        simulation.check()
    print(f"{len(stripe.all('customer'))} customers, {dict(simulation.counts)}")


def test_changes_wait_out_an_outage(database_url, stripe, tmp_path):
    key = create_key(database_url)
    customers = [stripe.customers.create() for _ in range(length(1000, 40))]
    refused, *others = ids = [each["id"] for each in customers]
    file = tmp_path / "stripe.jsonl"
    file.write_text(json_lines(each["data"]["object"] for each in stripe.webhooks.take()))
    assert gateway_command(database_url, "import", file).returncode == 0
    stripe.faults.refuse(f"POST /v1/customers/{refused}")
    stripe.go_down()
    seconds = {"": [], "updates": []}
    with ExitStack() as stack:

        def serve(write):
            return stack.enter_context(running_server(database_url, **settings_for(stripe, write)))

        apis = [each.api(key) for each in at_once(serve, seconds)]
        for id in ids:
            for write, api in zip(seconds, apis, strict=True):
                started = time.monotonic()
                api.update(id, name=f"{write} {id}")
                seconds[write].append(time.monotonic() - started)
        assert sorted(outbox(database_url)) == [(id, False) for id in sorted(ids)]
        stripe.come_back()
        started = time.monotonic()
        eventually(lambda: len(stripe.writes) >= len(ids), 120)
        drained = time.monotonic() - started
        eventually(lambda: outbox(database_url) == [(refused, True)])
    assert [stripe.get(id)["name"] for id in others] == [f"updates {id}" for id in others]
    assert (stripe.rate_limit.refused, len(stripe.writes)) == (0, len(ids))
    off, on = map(statistics.median, seconds.values())
    print(
        f"With Stripe down, a mutation took {on * 1000:.1f} ms, {on / off:.2f} times as long as"
        f" with writing off. {len(ids)} changes drained in {drained:.0f} s"
    )
