import json
import socket as sockets
from contextlib import ExitStack

import pytest

from tests.support.processes import create_key, eventually, gateway_command, running_server
from tests.support.sockets import open_socket, raw_socket

EVENTS = """subscription($after: String, $types: [String!], $id: ID) {
  events(after: $after, types: $types, customerId: $id) { cursor node { type data } }
}"""
SHOWN = "{ name updated address { postalCode } invoiceCreditBalance { amount } }"
CHANGED = f"subscription($id: ID!) {{ customerChanged(id: $id) {SHOWN} }}"


@pytest.fixture
def key(database_url):
    return create_key(database_url)


@pytest.fixture
def server(database_url):
    with running_server(database_url) as server:
        yield server


def event_stream(server, credential, document, **variables):
    headers = {"authorization": f"Bearer {credential}", "accept": "text/event-stream"}
    body = {"query": document, "variables": variables}
    return server.http.stream("POST", "/graphql", json=body, headers=headers)


def results(reply):
    return (json.loads(line[6:]) for line in reply.iter_lines() if line.startswith("data: "))


def test_each_change_shows_its_own_values_on_both_transports(server, key):
    api = server.api(key)
    id = api.create(address={"postalCode": "02108"})
    token = api.token(id).credential
    with open_socket(server, key) as socket, event_stream(server, token, CHANGED, id=id) as reply:
        socket.subscribe(CHANGED, id=id)
        api.create(name="Someone else")
        writes = [
            f'{n}: customerUpdate(id: $id, input: {{name: "{n}"}}) {{ customer {SHOWN} }}'
            for n in "AB"
        ]
        written = api(f"mutation($id: ID!) {{ {' '.join(writes)} }}", id=id)
        streamed = results(reply)
        for payload in written.values():
            assert (
                socket.result() == next(streamed)["data"]["customerChanged"] == payload["customer"]
            )


def test_a_subscriber_learns_that_its_customer_was_merged_away(key, server, load):
    api = server.api(key)
    load([{"object": "coupon", "id": "cus_old", "percent_off": 5, "duration": "once"}])
    old, survivor = api.write("customerCreate", id="cus_old", input={})["id"], api.create()
    with open_socket(server, key) as socket:
        socket.subscribe(
            f'subscription {{ customerChanged(id: "{old}") {{ mergedInto {{ id }} }} }}'
        )
        api.write("couponUpdate", id=old, input={"name": "Not the customer"})
        api.write("customerMerge", id=old, into=survivor)
        assert socket.result() == {"mergedInto": {"id": survivor}}
        api.write("customerUnmerge", id=old)
        assert socket.result() == {"mergedInto": None}


def test_resuming_on_another_instance_has_no_gap_and_no_repeat(database_url, key, server):
    api = server.api(key)
    with running_server(database_url) as other, open_socket(other, key) as socket:
        socket.subscribe(EVENTS)
        api.create(name="0")
        cursor = socket.result()["cursor"]
        other.process.terminate()
        assert socket.closing()[0] == 1012
    for n in range(1, 120):
        api.create(name=str(n))
    with running_server(database_url) as other, open_socket(other, key) as socket:
        socket.start(EVENTS, after=cursor)
        for n in range(120, 150):
            api.create(name=str(n))
        assert [int(socket.result()["node"]["data"]["name"]) for _ in range(149)] == [
            *range(1, 150)
        ]


def test_a_subscriber_gets_only_what_it_asked_for_and_may_read(database_url, server, key):
    api, live = server.api(key), server.api(create_key(database_url, "--live"))
    id, other = api.create(), api.create()
    reader = create_key(database_url, "--scope", "customers:read")
    with open_socket(server, reader) as narrow, open_socket(server, key) as picky:
        narrow.subscribe(EVENTS)
        picky.subscribe(EVENTS, types=["customer.balance*"], id=id)
        live.create()
        api.update(other, balance=1)
        api.update(id, balance=2)
        assert [narrow.result()["node"]["data"]["id"] for _ in range(2)] == [other, id]
        assert picky.result()["node"]["data"]["amount"] == 2


def test_a_token_follows_no_one_else(server, key):
    api = server.api(key)
    with open_socket(server, api.token(api.create()).credential) as socket:

        def refusal(document, **variables):
            socket.start(document, **variables)
            return socket.receive()["payload"]

        assert refusal(CHANGED, id=api.create()) == refusal(CHANGED, id="cus_none")
        assert refusal(EVENTS)[0]["extensions"]["code"] == "FORBIDDEN"


def test_an_expired_or_revoked_credential_ends_its_stream(database_url, server, key):
    api, doomed = server.api(key), create_key(database_url)
    kept, deleted = api.create(), api.create()
    with ExitStack() as stack:
        credentials = [
            doomed,
            api.token(deleted).credential,
            api.token(kept, expiresIn=3).credential,
        ]
        ending = [stack.enter_context(open_socket(server, each)) for each in credentials]
        reply = stack.enter_context(event_stream(server, doomed, EVENTS, types=[]))
        lasting = stack.enter_context(open_socket(server, key))
        api.write("customerDelete", id=deleted)
        gateway_command(database_url, "keys", "revoke", doomed)
        assert {each.closing() for each in ending} == {
            (4403, "The credential has expired or was revoked.")
        }
        (last,) = results(reply)
        assert last["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED"
        lasting.start("{ __typename }")
        assert lasting.result() == "Query"


def test_a_reader_that_stops_is_cut_off_with_the_reason(sqlite_url):
    key = create_key(sqlite_url)
    copies = " ".join(f"a{n}: data" for n in range(100))
    heavy = f"subscription {{ events {{ node {{ {copies} }} }} }}"
    with running_server(sqlite_url, slow_reader_timeout=0.3, metrics_token="scraper") as server:

        def has_subscriptions(count):
            figures = server.http.get("/metrics", headers={"authorization": "Bearer scraper"}).text
            return f"gateway_subscriptions {count}.0" in figures

        narrow = sockets.create_connection(("127.0.0.1", server.http.base_url.port))
        with (
            open_socket(server, key, sock=narrow, max_queue=1, max_size=None) as socket,
            event_stream(server, key, heavy) as reply,
        ):
            socket.subscribe(heavy)
            eventually(lambda: has_subscriptions(2))
            for _ in range(60):
                server.api(key).create(description="x" * 5000)
            eventually(lambda: has_subscriptions(0))
            code, reason = socket.closing()
            assert code == 1008 and "reads too slowly" in reason
            *some, last = results(reply)
            assert len(some) < 60 and "reads too slowly" in last["errors"][0]["message"]


def test_a_socket_that_breaks_the_protocol_is_closed(sqlite_url):
    key = create_key(sqlite_url)
    hello = {"type": "connection_init", "payload": {"authorization": f"Bearer {key}"}}
    watch = {"type": "subscribe", "id": "1", "payload": {"query": EVENTS}}
    with running_server(sqlite_url) as server:
        with raw_socket(server, "graphql-ws") as socket:
            assert socket.closing()[0] == 4406
        for code, messages in [
            (4401, [watch]),
            (4403, [{"type": "connection_init"}]),
            (4403, [hello | {"payload": {"Authorization": "Bearer wrong"}}]),
            (4408, []),
            (4429, [hello, hello]),
            (4409, [hello, watch, watch]),
            (4400, [hello, []]),
            (4400, [hello, {"type": "start", "id": "1"}]),
            (1008, [hello, *(watch | {"id": str(n)} for n in range(101))]),
        ]:
            with raw_socket(server) as socket:
                for message in messages:
                    socket.connection.send(json.dumps(message))
                assert socket.closing()[0] == code


def test_subscriptions_are_bounded_and_a_place_frees_up(sqlite_url):
    key = create_key(sqlite_url)
    with (
        running_server(sqlite_url, max_subscriptions=1) as server,
        open_socket(server, key) as socket,
    ):
        first = socket.subscribe(EVENTS)
        with event_stream(server, key, EVENTS) as reply:
            assert "GATEWAY_MAX_SUBSCRIPTIONS" in next(results(reply))["errors"][0]["message"]
        socket.send("complete", id=first)
        socket.send("ping")
        assert socket.receive() == {"type": "pong"}
        with event_stream(server, key, EVENTS) as reply:
            server.api(key).create()
            assert "data" in next(results(reply))
        assert server.api(key).post(EVENTS).status_code == 406
        with event_stream(server, "wrong", EVENTS) as reply:
            assert reply.status_code == 401


def test_subscribers_share_their_statements(gateway, api):
    document = "subscription { events { node { customer { name } } } }"
    with gateway.http.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
        socket.send_json(
            {"type": "connection_init", "payload": {"Authorization": f"Bearer {api.credential}"}}
        )
        socket.receive_json()
        for n in range(50):
            socket.send_json({"type": "subscribe", "id": str(n), "payload": {"query": document}})
        eventually(lambda: gateway.service.streams.feed.followers == 50)
        with gateway.statements() as statements:
            api.create(name="Ada")
            assert len({socket.receive_json()["id"] for _ in range(50)}) == 50
    assert len(statements) == 1
