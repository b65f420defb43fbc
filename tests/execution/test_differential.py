"""Compiled plans and graphql-core's executor give the same bytes for random documents."""

import asyncio
import itertools
import random
from collections import Counter

import httpx2
import pytest
from graphql import get_introspection_query

from gateway.access import keys, tokens
from gateway.background import TASK_NAME
from gateway.billing.invoices import numbers as invoice_numbers
from gateway.customers.samples import seed
from gateway.execution.completion import Completion
from gateway.storage.postgres import Postgres
from gateway.writes import work
from gateway.writes.kinds import node_tables
from tests.support.clients import Api, running_gateway
from tests.support.databases import sql
from tests.support.documents import Documents
from tests.support.schema import schema


def known_values(api, url):
    newest = "SELECT id FROM {} ORDER BY seq DESC LIMIT 6"
    tables = [model.__tablename__ for model in node_tables()]
    ids = [id for table in tables for (id,) in sql(url, newest.format(table))]
    cursors = [edge["cursor"] for edge in api.query("customers", "edges { cursor }")["edges"]]
    return {
        "ID": [*ids, *["cus_sample_ada"] * (len(ids) // 2), "cus_absent"],
        "after": cursors,
        "before": cursors,
        "system": ["app"],
        "value": ["user_1199", "user_1198", "absent"],
        "query": ["sample", "name~'ada' OR created>2026-01-01", "created>"],
    }


@pytest.fixture
def completions(monkeypatch):
    """For each run of the careful path, whether it had an error to report."""
    runs, root = [], Completion.root

    def recording(self, *arguments):
        shaped = root(self, *arguments)
        runs.append(bool(self._errors))
        return shaped

    monkeypatch.setattr(Completion, "root", recording)
    return runs


@pytest.fixture
def reads(monkeypatch):
    """The statements that requests made outside a transaction."""
    made = []

    def record(database):
        fetch = database.fetch

        def recording(sql, *rest, **named):
            if asyncio.current_task().get_name() != TASK_NAME:
                made.append(sql)
            return fetch(sql, *rest, **named)

        monkeypatch.setattr(database, "fetch", recording)
        return made

    monkeypatch.setattr(keys, "TRUST_SECONDS", 600)
    return record


def test_queries(start, database_url, completions, reads):
    compiled, reference = start(), start(executor="reference")
    compiled.run(seed, compiled.backend)
    ours = compiled.api()
    theirs = Api(reference.http, ours.credential)
    documents = Documents(schema, random.Random(1), known_values(ours, database_url))
    kinds, made = Counter(), reads(compiled.backend.database)
    for document, variables in [(get_introspection_query(), {})] + [
        documents.make() for _ in range(300)
    ]:
        made.clear()
        first = ours.post(document, variables)
        completions.clear()
        reads_at_first = len(made)
        reply = ours.post(document, variables)
        assert reply.text == first.text, (document, variables)
        # After a first run, the careful path would hide a fault in the generated code.
        assert all(completions), (document, variables)
        # So would reading again as records.
        assert "errors" in reply.json() or len(made) <= 2 * reads_at_first, (document, variables)
        assert reply.text == theirs.post(document, variables).text, (document, variables)
        assert "INTERNAL_SERVER_ERROR" not in reply.text, (document, variables)
        assert "GRAPHQL_" not in reply.text, (document, reply.text)
        kinds["errors" in reply.json(), bool(reply.json().get("data"))] += 1
    assert kinds[False, True] > 110 and kinds[True, True] > 0 and kinds[True, False] > 10, kinds


def test_mutations(databases, clock, monkeypatch):
    def replies(executor):
        numbers = itertools.count()
        monkeypatch.setattr(work, "random_base62", lambda length: f"{next(numbers):0{length}}")
        monkeypatch.setattr(tokens, "random_base62", work.random_base62)
        monkeypatch.setattr(invoice_numbers, "random_prefix", lambda: f"{next(numbers):08}")
        url = databases.create()
        with running_gateway(url, clock, executor=executor) as gateway:
            gateway.run(seed, gateway.backend)
            api = gateway.api()
            sql(url, "UPDATE api_keys SET id = 'key_1'")
            documents = Documents(schema, random.Random(2), known_values(api, url))
            sent = [documents.make("mutation") for _ in range(120)]
            sent = [request for request in sent for _ in range(2)]
            answers = [api.post(*request).text for request in sent]
        databases.drop(url)
        return list(zip(sent, answers, strict=True))

    for ours, theirs in zip(replies("compiled"), replies("reference"), strict=True):
        assert ours == theirs
        assert "INTERNAL_SERVER_ERROR" not in ours[1] and "GRAPHQL_" not in ours[1]


def test_concurrent_callers_with_different_rights(start, monkeypatch):
    """Their look-ups arrive in one turn of the loop, and on PostgreSQL share a statement."""
    compiled, reference = start(), start(executor="reference")
    test, live = compiled.api(), compiled.api(live=True)
    ids = [f"cus_{n}" for n in range(6)]
    for api, mode in ((test, "test"), (live, "live")):
        for id in ids:
            given = {"name": f"{mode} {id}", "email": f"{id}@example.com", "description": "Secret"}
            api.write("customerCreate", id=id, input=given)
    test.write("customerDelete", id=ids[5])
    issue = "mutation($id: ID!) { customerTokenCreate(id: $id) { token } }"
    credentials = [
        *(api.credential for api in (test, live, compiled.api("billing:read"))),
        *(
            api(issue, id=id)["customerTokenCreate"]["token"]
            for api in (test, live)
            for id in ids[:2]
        ),
    ]
    documents = [
        "query($key: ID!) { customer(id: $key) { id name } }",
        "query($key: ID!) { customer(id: $key) { name description } }",
        "query($email: String!) { customerByEmail(email: $email) { id name } }",
        "query($email: String) { customers(email: $email) { edges { cursor node { name } } } }",
        "{ viewer { name } }",
    ]
    draw, requests = random.Random(3), []
    for key in draw.choices([*ids, "cus_absent", "cus_\0"], k=200):
        variables = {"key": key, "email": f"{key}@example.com"}
        requests.append((draw.choice(credentials), draw.choice(documents), variables))

    async def all_at_once(gateway):
        transport = httpx2.ASGITransport(gateway.app)
        async with httpx2.AsyncClient(transport=transport, base_url="http://localhost") as http:
            sent = (Api(http, key).post(*request) for key, *request in requests)
            return [reply.text for reply in await asyncio.gather(*sent)]

    expected = [Api(reference.http, key).post(*request).text for key, *request in requests]
    shared, fetch_many = [], Postgres.fetch_many
    monkeypatch.setattr(
        Postgres, "fetch_many", lambda *all: shared.append(len(all[2])) or fetch_many(*all)
    )
    for _ in range(2):
        assert compiled.run(all_at_once, compiled) == expected
    assert sum("live cus_" in each for each in expected) > 10
    assert sum(shared) > 30 or not isinstance(compiled.backend.database, Postgres)
