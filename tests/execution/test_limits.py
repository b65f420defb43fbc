import asyncio
import json
import resource

import pytest
from graphql import get_introspection_query

from gateway.errors import LimitExceeded
from tests.support.clients import running_gateway
from tests.support.processes import create_key, running_server

JSON = {"content-type": "application/json"}
PAGE = "query($n: Int) { customers(first: $n) { totalCount nodes { id address { city } } } }"


@pytest.fixture
def limited(sqlite_url, clock):
    def limit_hit(settings, document, **variables):
        with running_gateway(sqlite_url, clock, **settings) as gateway:
            response = gateway.api().post(document, variables).json()
        if "errors" not in response:
            return None
        (error,) = response["errors"]
        assert error["extensions"]["code"] == "LIMIT_EXCEEDED"
        assert error["extensions"]["limit"] in error["message"]
        return error["extensions"]["limit"]

    return limit_hit


@pytest.mark.parametrize(
    ("setting", "enough", "document", "variables"),
    [
        ("max_body_bytes", 41, "{ __typename }", {}),
        ("max_tokens", 11, '{ __type(name: """ { " [ """) { name } }', {}),
        ("max_depth", 3, "{ customer(id: 1) { address { city } } }", {}),
        (
            "max_depth",
            3,
            "{ customer(id: 1) { ...A } } fragment A on Customer { address { city } }",
            {},
        ),
        ("max_fields", 5, "{ ...A ...A __typename } fragment A on Query { __typename }", {}),
        ("max_repeats", 3, "{ __typename __typename __typename }", {}),
        ("max_aliases", 3, "{ ...A ...A ...A } fragment A on Query { a: __typename }", {}),
        ("max_list_length", 3, "{ nodes(ids: [1, 2, 3]) { id } }", {}),
        ("max_list_length", 3, "query($i: [ID!]!) { nodes(ids: $i) { id } }", {"i": [1, 2, 3]}),
        ("max_depth", 3, "{ __typename }", {"unused": [{"a": []}]}),
        ("max_cost", 171, PAGE, {"n": 50}),
    ],
)
def test_each_limit_admits_its_maximum_and_no_more(limited, setting, enough, document, variables):
    assert limited({setting: enough}, document, **variables) is None
    assert limited({setting: enough - 1}, document, **variables) == f"GATEWAY_{setting.upper()}"


def test_a_reply_reports_its_cost(api):
    costs = [api.post(PAGE, {"n": n}).json()["extensions"]["cost"] for n in (0, None, 100)]
    assert costs == [21, 51, 321]


def test_introspection_passes_while_data_beside_it_is_charged(limited):
    full = get_introspection_query(
        specified_by_url=True, directive_is_repeatable=True, input_value_deprecation=True
    )
    assert limited({}, full) is None
    assert limited({"max_cost": 50}, full) is None
    beside = full.replace("__schema", "customers(first: 100) { nodes { id } } __schema", 1)
    assert limited({"max_cost": 50}, beside) == "GATEWAY_MAX_COST"


def test_a_slow_statement_is_stopped_and_the_database_stays_usable(start):
    gateway = start(statement_timeout=0.2)
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n"
    with pytest.raises(LimitExceeded, match="GATEWAY_STATEMENT_TIMEOUT"):
        gateway.run(gateway.backend.database.fetch, endless, [])
    assert gateway.api().names() == []


def test_a_request_that_waits_too_long_is_stopped_and_writes_nothing(start):
    gateway, holder = start(request_timeout=1), start()
    api = gateway.api()
    id = api.create(name="Before")

    async def while_locked():
        async with holder.backend.database.transaction() as transaction:
            await transaction.execute("UPDATE customers SET version = version", [])
            document = """mutation($id: ID!) {
              customerUpdate(id: $id, input: {name: "Late"}) { __typename }
            }"""
            return await asyncio.to_thread(api.error, document, id=id)

    code, message = holder.run(while_locked)
    assert (code, "GATEWAY_REQUEST_TIMEOUT" in message) == ("LIMIT_EXCEEDED", True)
    assert api.update(id, "name version", phone="1") == {"name": "Before", "version": 2}


def hostile_bodies():
    doubling = " ".join(f"fragment F{n} on Query {{ ...F{n + 1} ...F{n + 1} }}" for n in range(20))
    many = " ".join(f"a{n}: name" for n in range(199))
    documents = [
        f"{{ ...F0 }} {doubling} fragment F20 on Query {{ __typename }}",
        f"{{ __typename }} {doubling} fragment F20 on Query {{ __typename }}",
        "{ " + "__typename " * 5000 + "}",
        "{ " + "customer(id: 1) { id } " * 900 + "}",
        "{ a " * 50_000 + "}" * 50_000,
        "{ nodes(ids: " + "[" * 50_000 + "]" * 50_000 + ") { id } }",
        "query($a: " + "[" * 50_000 + "ID" + "]" * 50_000 + ") { __typename }",
        "{ __typename }" + "#\n" * 200_000,
        f"{{ __schema {{ types {{ fields {{ type {{ fields {{ {many} }} }} }} }} }} }}",
    ]
    yield from ((json.dumps({"query": text}).encode(), "LIMIT_EXCEEDED") for text in documents)
    deep = b'{"query": "{ __typename }", "variables": {"a": %b}}' % (b"[" * 50_000 + b"]" * 50_000)
    yield deep, "LIMIT_EXCEEDED"
    yield b" " * (2**20 + 1), "LIMIT_EXCEEDED"
    yield json.dumps({"query": '"' * 3 + '\\"' * 100_000}).encode(), "GRAPHQL_PARSE_FAILED"
    yield json.dumps({"query": "{ " + "n" * 900_000 + " }"}).encode(), "LIMIT_EXCEEDED"
    huge_number = "{ customers(first: " + "9" * 5000 + ") { totalCount } }"
    yield json.dumps({"query": huge_number}).encode(), "LIMIT_EXCEEDED"
    yield b'{"query": "\xff\xfe{ __typename }"}', "BAD_USER_INPUT"
    yield b'{"query": "{ customer(id: \\"\\ud800\\") { id } }"}', "BAD_USER_INPUT"


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="capping another process needs Linux")
def test_hostile_requests_are_refused_under_a_cap_on_memory_and_processor_time(sqlite_url):
    key = create_key(sqlite_url)
    with running_server(sqlite_url) as server:
        assert server.api(key).names() == []
        pid = server.process.pid
        with open(f"/proc/{pid}/statm") as sizes, open(f"/proc/{pid}/stat") as times:  # noqa: PTH123
            memory = int(sizes.read().split()[0]) * resource.getpagesize() + 100 * 2**20
            seconds = sum(map(int, times.read().split()[13:15])) // 100 + 2
        # The kernel kills the server if all of them together take two seconds of its time.
        resource.prlimit(pid, resource.RLIMIT_AS, (memory, memory))
        resource.prlimit(pid, resource.RLIMIT_CPU, (seconds, seconds))
        for body, code in hostile_bodies():
            response = server.http.post("/graphql", content=body, headers=JSON)
            assert response.json()["errors"][0]["extensions"]["code"] == code, body[:80]
            assert response.status_code < 500
        assert server.api(key).names() == []
