"""What a subscriber gets when a customer is erased while events wait for it in memory."""

import asyncio
import json
from contextlib import contextmanager

import pytest

from gateway.events import feed
from gateway.web import streams
from tests.support.processes import eventually

EVENTS = """subscription($after: String) {
  events(after: $after) { node { type data previousAttributes customer { name } } }
}"""


@pytest.fixture
def gateway(start, monkeypatch):
    """Its feed moves only when a test says so, so no poll comes to the rescue."""
    monkeypatch.setattr("gateway.web.service.POLL_SECONDS", 3600)
    return start()


def poll(gateway):
    while gateway.run(gateway.service.streams.feed.advance):
        pass


@contextmanager
def subscribed(gateway, api, count=1, **variables):
    source = gateway.service.streams.feed
    wanted = source.followers + count
    with gateway.http.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
        hello = {"Authorization": f"Bearer {api.credential}"}
        socket.send_json({"type": "connection_init", "payload": hello})
        socket.receive_json()
        for n in range(count):
            payload = {"query": EVENTS, "variables": variables}
            socket.send_json({"type": "subscribe", "id": str(n), "payload": payload})
        eventually(lambda: source.followers == wanted)
        yield lambda: socket.receive_json()["payload"]["data"]["events"]["node"]


class Stall:
    """Holds each write of a result that names "Stall", as a full socket would."""

    def __init__(self, gateway, monkeypatch):
        self.held, self._gateway, self._over = 0, gateway, asyncio.Event()
        send = streams.Streams.write

        async def write(source, sending):
            await send(source, sending)
            if asyncio.current_task() in self._stalling:
                self.held += 1
                await self._over.wait()

        async def results(*arguments):
            async for result in follow(*arguments):
                if b"Stall" in result:
                    self._stalling.add(asyncio.current_task())
                yield result

        self._stalling, follow = set(), streams.Streams._results
        monkeypatch.setattr(streams.Streams, "write", write)
        monkeypatch.setattr(streams.Streams, "_results", results)

    def end(self):
        self._gateway.run(self._over.set)


@pytest.fixture
def stall(gateway, monkeypatch):
    return Stall(gateway, monkeypatch)


def history(api):
    """With `attach`, seven events. The customer to erase has the five in the middle."""
    api.create(name="Stall")
    details = {"type": "link", "billingDetails": {"name": "Secret"}}
    method = api.write("paymentMethodCreate", input=details)["id"]
    tax_id = api.write("taxIdCreate", input={"type": "ae_trn", "value": "Secret"})["id"]
    id = api.create(name="Secret")
    return id, method, tax_id


def attach(api, id, method, tax_id):
    api.write("paymentMethodAttach", id=method, customer=id)
    api.write("taxIdAttach", id=tax_id, customer=id)
    api.create(name="Kept")


def until_kept(take):
    nodes = [take()]
    while (nodes[-1]["data"] or {}).get("name") != "Kept":
        nodes.append(take())
    return nodes


def newest_cursor(api):
    api.create()
    return api.query("events", "edges { cursor }", first=1)["edges"][0]["cursor"]


@pytest.mark.parametrize("polled", [True, False], ids=["polled", "not polled"])
@pytest.mark.parametrize("place", ["window", "trimmed", "database"])
def test_a_lagging_subscriber_gets_nothing_that_another_instance_erased(
    start, gateway, api, stall, monkeypatch, place, polled
):
    other, cursor = start().api(), newest_cursor(api)
    if place == "database":
        ids = history(api)
        attach(api, *ids)
    with subscribed(gateway, api, after=cursor) as take:
        if place != "database":
            ids = history(api)
            poll(gateway)
            attach(api, *ids)
            if place == "trimmed":
                monkeypatch.setattr(feed, "WINDOW", 1)
            poll(gateway)
        eventually(lambda: stall.held)
        other.write("customerErase", id=ids[0])
        if polled:
            poll(gateway)
        stall.end()
        nodes = until_kept(take)
    assert "Secret" not in json.dumps(nodes).title()
    assert [node["data"] is None for node in nodes] == [False, *[True] * 5, False]


def test_a_result_from_before_an_erasure_is_not_shared_after_it(gateway, api, monkeypatch):
    monkeypatch.setattr(streams, "SHARED_SECONDS", 3600)
    cursor = newest_cursor(api)
    with subscribed(gateway, api) as first:
        id = api.create(name="Secret")
        poll(gateway)
        assert first()["customer"] == {"name": "Secret"}
        api.write("customerErase", id=id)
        with subscribed(gateway, api, after=cursor) as second:
            node = second()
    assert (node["data"], node["customer"]) == (None, {"name": None})


def test_a_result_that_an_erasure_overtakes_is_worked_out_again(gateway, api, monkeypatch):
    operations, done, go_on = gateway.service._operations, [], asyncio.Event()
    run = operations.run

    async def slowly(call, request, root=None):
        response = await run(call, request, root)
        if root:
            done.append(root)
            await go_on.wait()
        return response

    monkeypatch.setattr(operations, "run", slowly)
    with subscribed(gateway, api) as take:
        id = api.create(name="Secret")
        poll(gateway)
        eventually(lambda: done)
        api.write("customerErase", id=id)
        poll(gateway)
        gateway.run(go_on.set)
        node = take()
    assert (node["data"], node["customer"]) == (None, {"name": None})


def test_lagging_subscribers_share_the_cost_of_an_erasure(gateway, api, stall, monkeypatch):
    monkeypatch.setattr(streams, "SHARED_SECONDS", 3600)
    with subscribed(gateway, api, count=50) as take:
        api.create(name="Stall")
        id = api.create(name="Secret")
        poll(gateway)
        eventually(lambda: stall.held == 50)
        api.write("customerErase", id=id)
        with gateway.statements() as statements:
            stall.end()
            nodes = [take() for _ in range(100)]
    assert [node["data"] for node in nodes[50:]] == [None] * 50
    assert len(statements) == 3  # the count of erasures, the sweep and the result
