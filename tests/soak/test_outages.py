import resource

from tests.soak.trials import HOOKS, check_nothing_lost_or_doubled, length, writing
from tests.support.cluster import Cluster
from tests.support.databases import sql
from tests.support.processes import create_key, running_server
from tests.support.receivers import receiver
from tests.support.sockets import open_socket


def test_everything_comes_back_with_postgresql():
    stops = length(10, 2)
    with Cluster() as cluster, receiver() as hooks, running_server(cluster.url, **HOOKS) as server:
        key = create_key(cluster.url)
        server.api(key).write("webhookEndpointCreate", url=hooks.url)
        with open_socket(server, key, max_queue=None) as socket:
            socket.subscribe("subscription { events { node { customer { name } } } }")
            with writing(server.http.base_url.port, key) as writers:
                for n in range(stops):
                    writers.wait_for_writes(length(100, 10))
                    cluster.stop(("fast", "immediate")[n % 2])
                    assert [
                        server.http.get(path).status_code for path in ("/readyz", "/healthz")
                    ] == [503, 200]
                    writers.wait_for_refusals(length(80, 8))
                    cluster.start()
                    writers.wait_for_writes(5)  # more than can have been under way
                    assert server.http.get("/readyz").status_code == 200
            heard = [socket.result()["node"]["customer"]["name"] for _ in writers.acknowledged]
        assert sorted(heard) == sorted(writers.acknowledged)
        check_nothing_lost_or_doubled(cluster.url, writers, hooks)
    assert {refusal[:2] for refusal in writers.refusals} == {(503, "UNAVAILABLE")}
    slowest = max(seconds for *_, seconds in writers.refusals)
    print(
        f"{stops} stops, {len(heard)} writes, {len(writers.refusals)} refusals, the slowest in"
        f" {slowest:.2f} s"
    )


def test_a_full_disk_under_sqlite(sqlite_url):
    key, written = create_key(sqlite_url), 0
    write = "mutation($text: String) { customerCreate(input: {description: $text}) { __typename } }"
    with running_server(sqlite_url) as server:
        api, unlimited = server.api(key), resource.RLIM_INFINITY
        # A limit on the size of files fails a write as a full disk does, and needs no privilege.
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (2**20, unlimited))
        while (reply := api.post(write, {"text": "x" * 5000})).status_code == 200:
            written += 1
            assert written < 1000
        assert reply.status_code == 503 and "is full" in reply.text
        assert api.query("customers", "totalCount") == {"totalCount": written}
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
        api.create()
    assert sql(sqlite_url, "PRAGMA integrity_check") == [("ok",)]
    assert sql(sqlite_url, "SELECT count(*) FROM events") == [(written + 1,)]
