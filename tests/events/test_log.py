import asyncio

from gateway.access.principal import administrator
from gateway.customers import editing
from gateway.writes.work import transact
from tests.support.clients import at_once, running_gateway

EVENT = "nodes { type actor data previousAttributes customer { id } }"


class Follower:
    def __init__(self, api):
        self.api, self.cursor, self.seen = api, None, []

    def advance(self):
        selection = "edges { cursor node { data } }"
        edges = self.api.query("events", selection, last=100, before=self.cursor)["edges"]
        for edge in reversed(edges):
            self.cursor = edge["cursor"]
            self.seen.append(edge["node"]["data"]["name"])


def test_each_change_is_one_event_with_its_previous_values(api):
    id = api.create(name="A", address={"postalCode": "1"}, metadata={"my_key": "v"})
    api.update(id, name="A")
    api.update(id, name="B", address={"postalCode": "2"})
    api.refusal("customerUpdate", id=id, input={"email": "wrong"})
    for name in ("customerDelete", "customerDelete", "customerRestore"):
        api.write(name, id=id)
    api.create()

    restored, deleted, updated, created = api.customer(id, f"events {{ {EVENT} }}")["events"][
        "nodes"
    ]
    assert [event["type"] for event in (created, updated, deleted, restored)] == [
        "customer.created",
        "customer.updated",
        "customer.deleted",
        "customer.restored",
    ]
    assert created["actor"].startswith("key:key_") and created["customer"] == {"id": id}
    assert (created["previousAttributes"], created["data"]["metadata"]) == (None, {"my_key": "v"})
    assert updated["previousAttributes"] == {"name": "A", "address": created["data"]["address"]}
    assert (updated["data"]["address"]["postalCode"], updated["data"]["version"]) == ("2", 2)
    assert deleted["previousAttributes"] == {"deletedAt": None}
    for types, count in (["customer.created"], 2), (["customer.*"], 5), (["in*"], 0), ([], 0):
        assert api.query("events", "totalCount", types=types) == {"totalCount": count}


def test_an_event_shows_only_to_those_who_may_read_its_object(gateway, api):
    api.create()
    ((id,),) = (node.values() for node in api.query("events", "nodes { id }")["nodes"])
    assert gateway.api("customers:read").query("node", "id", id=id) == {"id": id}
    for other in (gateway.api("billing:read"), gateway.api(live=True)):
        assert other.query("events", "totalCount") == {"totalCount": 0}
        assert other.query("node", "id", id=id) is None


def test_nested_connections_take_the_same_statements_for_any_number_of_rows(gateway, api):
    selection = "nodes { events(first: 1) { totalCount nodes { type customer { name } } } }"
    for number in range(12):
        api.update(api.create(), name=str(number))
    gateway.run_tasks()
    counts = []
    for size in (1, 12):
        with gateway.statements() as seen:
            nodes = api.query("customers", selection, first=size)["nodes"]
        counts.append(len(seen))
    assert counts == [5, 5]
    assert [node["events"] for node in reversed(nodes)] == [
        {"totalCount": 2, "nodes": [{"type": "customer.updated", "customer": {"name": str(n)}}]}
        for n in range(12)
    ]


def test_an_event_that_commits_late_is_not_missed(postgresql_databases, clock):
    url = postgresql_databases.create()
    with running_gateway(url, clock) as gateway:
        api = gateway.api()
        follower = Follower(api)

        async def slow(work):
            await editing.create(work, {"name": "T1"})
            await work.flush()
            await work.transaction.lock("send the inserts, which draws their numbers")
            await asyncio.to_thread(lambda: (api.create(name="T2"), follower.advance()))

        gateway.run(transact, gateway.backend, administrator("tests", livemode=False), slow)
        assert follower.seen == ["T2"]
        follower.advance()
        assert follower.seen == ["T2", "T1"]
    postgresql_databases.drop(url)


def test_a_follower_beside_many_writers_sees_each_event_once(start):
    apis = [start().api() for _ in range(2)]
    follower = Follower(apis[0])

    def act(number):
        for step in range(10):
            apis[number % 2].create(name=f"{number} {step}") if number else follower.advance()

    at_once(act, range(7))
    follower.advance()
    assert sorted(follower.seen) == [f"{n} {step}" for n in range(1, 7) for step in range(10)]


def test_a_cursor_is_refused_once_something_after_it_has_expired(start, clock):
    gateway = start(event_retention_days=7)
    api = gateway.api()
    behind, current = Follower(api), Follower(api)
    api.create(name="first")
    behind.advance()
    api.create(name="second")
    current.advance()
    clock.advance(days=7, seconds=1)
    api.create(name="third")
    gateway.run_tasks()

    current.advance()
    assert current.seen == ["first", "second", "third"]
    assert api.query("events", "totalCount") == {"totalCount": 1}
    document = "query($c: String) { events(last: 5, before: $c) { totalCount } }"
    (error,) = api.post(document, {"c": behind.cursor}).json()["errors"]
    assert error["extensions"] == {"code": "BAD_USER_INPUT", "reason": "CURSOR_EXPIRED"}
