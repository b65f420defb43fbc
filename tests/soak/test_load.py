import asyncio
import json
import random
import sqlite3
import time
from collections import Counter
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from select import select

import aiohttp

from gateway.customers.samples import seed
from tests.soak.trials import HOOKS, length
from tests.support.clients import Clock, at_once, running_gateway
from tests.support.databases import sqlite_path
from tests.support.processes import create_key, peak_megabytes, running_server
from tests.support.receivers import receiver
from tests.support.sockets import open_socket

ACCOUNTS = """{ customers(first: 100) { nodes {
  name email address { city } paymentMethods { nodes { card { last4 } } }
  subscriptions { nodes { status } }
  invoices { nodes { number total { amount } lines { description } } }
} } }"""
EVENTS = "subscription { events { node { type data customer { name } } } }"


@contextmanager
def seeded_server(url, **settings):
    with running_gateway(url, Clock()) as gateway:
        gateway.run(seed, gateway.backend)
    with running_server(url, **settings) as server:
        yield server, create_key(url)


async def offer(url, key, rate, seconds):
    """Requests at a steady rate, whatever becomes of the earlier ones. Counts the statuses."""
    connector, headers = aiohttp.TCPConnector(limit=900), {"authorization": f"Bearer {key}"}
    async with aiohttp.ClientSession(connector=connector, headers=headers) as session:

        async def ask(n):
            await asyncio.sleep(n / rate)
            async with session.post(url, json={"query": ACCOUNTS}) as reply:
                body = await reply.read()
                assert reply.status == 503 or b'"errors"' not in body, body[-500:]
                return reply.status

        return Counter(await asyncio.gather(*map(ask, range(round(rate * seconds)))))


def test_ten_times_the_load_is_shed(database_url):
    seconds = length(30, 3)
    with seeded_server(database_url, max_in_flight=length(256, 32)) as (server, key):
        api, start = server.api(key), time.monotonic()
        at_once(lambda _: [api(ACCOUNTS) for _ in range(5)], range(4))
        capacity, idle = 20 / (time.monotonic() - start), peak_megabytes(server.process.pid)
        start = time.monotonic()
        statuses = asyncio.run(offer(server.url, key, 10 * capacity, seconds))
        took = time.monotonic() - start
        assert statuses.keys() == {200, 503}
        assert api(ACCOUNTS)
        peak = peak_megabytes(server.process.pid)
        assert peak < idle + 400
    print(
        f"{10 * capacity:.0f} a second for {seconds} s, done in {took:.0f}: {dict(statuses)};"
        f" {idle:.0f} MB, then"
        f" {peak:.0f}"
    )


def test_sigterm_finishes_requests_and_closes_streams(sqlite_url):
    key = create_key(sqlite_url)
    asked = {"authorization": f"Bearer {key}", "accept": "text/event-stream"}
    with (
        running_server(sqlite_url) as server,
        open_socket(server, key) as socket,
        server.http.stream("POST", "/graphql", json={"query": EVENTS}, headers=asked) as stream,
        closing(sqlite3.connect(sqlite_path(sqlite_url), isolation_level=None)) as other,
        closing(HTTPConnection("127.0.0.1", server.http.base_url.port)) as writer,
    ):
        socket.subscribe(EVENTS)
        other.execute("BEGIN IMMEDIATE")
        writer.request("GET", "/healthz")
        writer.getresponse().read()
        create = json.dumps({"query": "mutation { customerCreate(input: {}) { customer { id } } }"})
        headers = {"authorization": f"Bearer {key}", "content-type": "application/json"}
        writer.request("POST", "/graphql", create, headers)
        server.api(key).names()  # once a later request is answered, the write has been read
        server.process.terminate()
        assert socket.closing()[0] == 1012
        assert b"complete" not in stream.read()
        assert select([writer.sock], [], [], 0)[0] == []
        other.execute("ROLLBACK")
        created = json.load(writer.getresponse())["data"]["customerCreate"]["customer"]
        assert [(created["id"],)] == other.execute("SELECT id FROM customers").fetchall()
        assert server.process.wait(20) == 0


def mixed_work(server, key, chance):
    api, mark = server.api(key), f"n{chance.getrandbits(48):x}"
    with open_socket(server, key, max_queue=None) as socket:
        socket.start(EVENTS)
        id = api.write("customerCreate", input={"name": mark, "balance": 5}, idempotencyKey=mark)[
            "id"
        ]
        api.token(id).update(id, phone="555")
        assert api(f'query {mark} {{ customers(query: "{mark}") {{ totalCount }} }}')
        api.write(
            "subscriptionCreate",
            customer=id,
            input={"items": [{"description": mark, "unitAmount": 1}]},
        )
        api.error(f"{{ {mark} }}")
        api(ACCOUNTS.replace("100", str(chance.randint(1, 20))))
        api.write(chance.choice(["customerDelete", "customerErase"]), id=id)


def test_memory_is_flat(postgresql_databases):
    seconds, chance, url = length(600, 15), random.Random(1), postgresql_databases.create()
    # Small, so that the short trial too gets past filling it.
    settings = {"plan_cache_size": length(500, 20), **HOOKS}
    with receiver() as hooks, seeded_server(url, **settings) as (server, key):
        server.api(key).write("webhookEndpointCreate", url=hooks.url)
        rounds, sizes = 0, []
        for _ in range(5):
            until = time.monotonic() + seconds / 5
            while time.monotonic() < until:
                mixed_work(server, key, chance)
                hooks.requests.clear()
                rounds += 1
            sizes.append(round(peak_megabytes(server.process.pid, "VmRSS")))
    postgresql_databases.drop(url)
    assert sizes[-1] < sizes[1] + 15, sizes
    print(f"{rounds} rounds in {seconds} s; MB after each fifth: {sizes}")
