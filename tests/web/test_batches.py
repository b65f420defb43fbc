import asyncio
import json
from contextlib import ExitStack

import pytest
import strawberry
from graphql import get_introspection_query
from strawberry.scalars import JSON

from gateway.errors import Unavailable
from gateway.execution import documents
from gateway.web import batches
from tests.support.clients import Api, running_gateway

CREATE = 'mutation Create { customerCreate(input: {name: "A"}) { userErrors { code } } }'
COUNT = "query Count { customers { totalCount } }"
PAGE = "{ customers(first: 100) { nodes { id name email phone created } } }"
CREATED = {"customerCreate": {"userErrors": []}}
MODERN = "application/graphql-response+json"


def counted(count):
    return {"customers": {"totalCount": count}}


def post(api, *entries, **headers):
    body = [{"query": each} if isinstance(each, str) else each for each in entries]
    headers["authorization"] = f"Bearer {api.credential}"
    return api.http.post(api.path, json=body, headers=headers)


def outcomes(reply):
    """For each operation, its data or the code of its first error."""
    return [
        each["errors"][0]["extensions"]["code"] if "errors" in each else each["data"]
        for each in reply.json()
    ]


@strawberry.type
class Query:
    @strawberry.field
    def outage(self) -> int:
        raise Unavailable("The database is out of reach.")

    @strawberry.field
    def unwritable(self) -> JSON:
        return object()

    @strawberry.field
    async def endless(self) -> int:
        return await asyncio.Future()


@strawberry.type
class Mutation:
    @strawberry.mutation
    async def slow_create(self, info: strawberry.Info, seconds: float) -> bool:
        await info.context.execute(CREATE)
        return await asyncio.sleep(seconds, True)


@pytest.fixture
def start(sqlite_url, clock):
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(running_gateway(sqlite_url, clock, **settings))


@pytest.mark.parametrize("path", ["/graphql", "/subgraph"])
def test_operations_run_in_order_and_fail_alone(start, path):
    gateway = start(federation=True)
    api = Api(gateway.http, gateway.api("customers:read", "customers:write").credential, path)
    expected = [
        (COUNT, counted(0)),
        (CREATE, CREATED),
        ("{ typo }", "GRAPHQL_VALIDATION_FAILED"),
        (None, "BAD_USER_INPUT"),
        ([{"query": CREATE}], "BAD_USER_INPUT"),
        ({"query": 1}, "BAD_USER_INPUT"),
        ("subscription { events { cursor } }", "BAD_USER_INPUT"),
        ("{ invoices { totalCount } }", "FORBIDDEN"),
        ({"query": f"{CREATE} {COUNT}", "operationName": "Count"}, counted(1)),
    ]
    reply = post(api, *(entry for entry, _ in expected), accept=MODERN)
    assert (reply.status_code, outcomes(reply)) == (200, [outcome for _, outcome in expected])


def test_what_is_no_batch_gets_one_error(start):
    api = start(max_batch_size=2).api()
    assert post(api).status_code == 400
    assert post(api, CREATE, accept="text/event-stream").status_code == 406
    (error,) = post(api, CREATE, CREATE, CREATE).json()["errors"]
    assert error["extensions"]["limit"] == "GATEWAY_MAX_BATCH_SIZE"
    assert outcomes(post(api, COUNT, COUNT)) == [counted(0)] * 2


@pytest.mark.parametrize(
    ("settings", "document", "fitting", "limit"),
    [
        ({"max_cost": 1200}, PAGE, 2, "GATEWAY_MAX_COST"),
        ({"max_tokens": 70}, "{ typo" + " a" * 17 + " }", 2, "GATEWAY_MAX_TOKENS"),
        ({}, get_introspection_query(), 1, "fixed"),
    ],
    ids=["cost", "tokens", "introspection"],
)
def test_limits_are_shared_and_a_refused_batch_writes_nothing(
    start, settings, document, fitting, limit
):
    api = start(**settings).api()
    reply = post(api, CREATE, *[document] * 19, accept=MODERN)
    assert reply.status_code == 400
    assert [each["errors"][0]["extensions"]["limit"] for each in reply.json()] == [limit] * 20
    assert api(COUNT) == counted(0)
    assert outcomes(post(api, CREATE, *[document] * fitting))[0] == CREATED


def test_no_more_is_parsed_than_for_one_request(start, monkeypatch, tmp_path):
    texts = [f"query Q{n} {{ __typename }}" for n in range(20)]  # 5 tokens each
    (tmp_path / "m.json").write_text(json.dumps(dict(enumerate(texts))))
    api = start(max_tokens=12, documents=[tmp_path / "m.json"]).api()
    parsed, parse = [], documents.parse
    monkeypatch.setattr(
        documents, "parse", lambda text, **named: parsed.append(text) or parse(text, **named)
    )
    for _ in range(2):  # the answer does not depend on what is cached
        assert outcomes(post(api, *texts)) == ["LIMIT_EXCEEDED"] * 20
    assert parsed == texts[:2]
    for entries in ([texts[0]] * 20, [{"documentId": str(n)} for n in range(20)]):
        assert outcomes(post(api, *entries)) == [{"__typename": "Query"}] * 20


def test_the_rate_limit_takes_a_batch_whole_and_charges_each_operation(start, clock):
    gateway = start(rate_limit_keys=1000)
    batched, single = gateway.api(), gateway.api()
    assert outcomes(post(batched, "{ typo }", PAGE, CREATE, CREATE))[-1] == CREATED
    for document in ("{ typo }", CREATE, CREATE, PAGE):
        assert single.post(document).status_code == 200
    refused = post(batched, CREATE, COUNT)
    assert (refused.status_code, outcomes(refused)) == (429, ["RATE_LIMITED"] * 2)
    assert refused.headers["retry-after"] == single.post(COUNT).headers["retry-after"]
    clock.advance(minutes=1)
    assert batched(COUNT) == counted(4)


def test_a_wrong_credential_is_told_to_each_operation(start):
    reply = post(Api(start().http, "wrong"), COUNT, COUNT)
    assert (reply.status_code, outcomes(reply)) == (401, ["UNAUTHENTICATED"] * 2)


def test_a_batch_is_shed_whole_or_not_at_all(start):
    gateway = start(max_in_flight=1)
    api, load = gateway.api(), gateway.service._operations.load
    assert outcomes(post(api, CREATE, CREATE, COUNT))[-1] == counted(2)
    gateway.run(load.__enter__)
    shed = post(api, CREATE, COUNT)
    assert (shed.status_code, outcomes(shed)) == (503, ["UNAVAILABLE"] * 2)
    gateway.run(load.__exit__)
    assert api(COUNT) == counted(2)


def test_a_fault_or_an_outage_keeps_the_other_results(start):
    api = start(additions={"query": Query}).api()
    reply = post(api, CREATE, "{ outage }", "{ unwritable }", COUNT)
    assert reply.status_code == 200
    assert outcomes(reply) == [CREATED, "UNAVAILABLE", "INTERNAL_SERVER_ERROR", counted(1)]


def test_the_deadline_keeps_what_was_written_and_says_what_ran(start, monkeypatch):
    monkeypatch.setattr(batches, "MUTATION_GRACE_SECONDS", 60)
    api = start(additions={"query": Query, "mutation": Mutation}, request_timeout=1).api()

    def started(*entries):
        return [
            each.get("data") or each["errors"][0]["extensions"]["started"]
            for each in post(api, *entries).json()
        ]

    slow = "mutation {{ slowCreate(seconds: {}) }}".format
    assert started(CREATE, "{ endless }", CREATE) == [CREATED, True, False]
    assert started(slow(1.1), CREATE) == [{"slowCreate": True}, False]
    monkeypatch.setattr(batches, "MUTATION_GRACE_SECONDS", 0.01)
    assert started(slow(3600), COUNT) == [True, False]
    assert api(COUNT) == counted(3)


def test_a_mutation_that_waits_for_a_lock_past_the_deadline_writes_nothing(
    database_url, clock, monkeypatch
):
    monkeypatch.setattr(batches, "MUTATION_GRACE_SECONDS", 0.01)
    with (
        running_gateway(database_url, clock, request_timeout=1) as gateway,
        running_gateway(database_url, clock) as holder,
    ):
        api = gateway.api()
        id = api.create(name="Before")
        update = f'mutation {{ customerUpdate(id: "{id}", input: {{name: "B"}}) {{ __typename }} }}'

        async def while_locked():
            async with holder.backend.database.transaction() as transaction:
                await transaction.execute("UPDATE customers SET version = version", [])
                return await asyncio.to_thread(post, api, COUNT, update, CREATE)

        assert outcomes(holder.run(while_locked)) == [counted(1), *["LIMIT_EXCEEDED"] * 2]
        assert api.names() == ["Before"]


def test_each_operation_gets_a_log_line(start, capsys):
    gateway = start(log_requests=True)
    reply = post(gateway.api(), CREATE, "{ typo }", COUNT)
    post(Api(gateway.http, "wrong"), COUNT)
    gateway.run_tasks()
    lines = list(map(json.loads, capsys.readouterr().err.splitlines()))
    assert [(each["batch_index"], each["operation"], each["outcome"]) for each in lines] == [
        (0, "Create", "OK"),
        (1, None, "GRAPHQL_VALIDATION_FAILED"),
        (2, "Count", "OK"),
        (0, None, "UNAUTHENTICATED"),
    ]
    assert {(each["request_id"], each["actor"][:4]) for each in lines[:3]} == {
        (reply.headers["x-request-id"], "key:")
    }
