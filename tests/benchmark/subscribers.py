"""How long one event takes to reach many subscribers of one worker."""

import asyncio
import json
import os
import resource
import signal
import time
from statistics import median

from websockets.asyncio.client import connect

from tests.support.databases import sql

SUBSCRIBERS, EVENTS = 1000, 10
WATCH = "subscription { events { cursor node { type customer { name email } } } }"
CREATE = {"query": 'mutation { customerCreate(input: {name: "Ada"}) { customer { id } } }'}
TRANSACTIONS = "SELECT sum(xact_commit)::int FROM pg_stat_database"
# PostgreSQL's counters lag by up to a second while a session is busy, and ten once it idles.
SETTLE_SECONDS = 11


async def _subscribe(server):
    url = server.url.replace("http", "ws")
    socket = await connect(url, subprotocols=["graphql-transport-ws"], proxy=None)
    hello = {"Authorization": f"Bearer {server.key}"}
    await socket.send(json.dumps({"type": "connection_init", "payload": hello}))
    await socket.recv()
    await socket.send(json.dumps({"type": "subscribe", "id": "1", "payload": {"query": WATCH}}))
    return socket


async def _measure(server, url):
    async def transactions():
        await asyncio.sleep(SETTLE_SECONDS)
        return (await asyncio.to_thread(sql, url, TRANSACTIONS))[0][0]

    sockets = [await _subscribe(server) for _ in range(SUBSCRIBERS)]
    before, waits = await transactions(), []
    for _ in range(EVENTS):
        start = time.monotonic()
        await asyncio.to_thread(server.ask, CREATE)
        for socket in sockets:
            assert '"name":"Ada"' in await socket.recv()
        waits.append(time.monotonic() - start)
    used = await transactions() - before
    await asyncio.gather(*(socket.close() for socket in sockets))
    return waits, used


def report(stage):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4 * SUBSCRIBERS), most))
    server = stage.gateway(stage.new_database("postgresql", "subscribers"))
    waits, used = asyncio.run(_measure(server, stage.cluster.url))
    print(
        f"\n{SUBSCRIBERS:,} subscribers: the last has an event {median(waits) * 1000:.0f} ms after"
        f" its write is sent, and {max(waits) * 1000:.0f} ms at worst (must: 1,000,"
        f" {'met' if max(waits) < 1 else 'MISSED'}). {SUBSCRIBERS * EVENTS:,} results took {used:,}"
        f" transactions, idle polling included. Peak memory {server.peak_megabytes():.0f} MB.",
        flush=True,
    )
    os.kill(server.pid, signal.SIGTERM)
