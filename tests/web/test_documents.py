"""Trusted documents."""

import hashlib
import json
from contextlib import ExitStack

import pytest
import strawberry
from graphql import get_introspection_query
from pydantic import ValidationError

from gateway import Settings, SetupError
from gateway.web import manifests
from tests.access.test_staff import Provider
from tests.support.clients import Api, running_gateway
from tests.support.processes import gateway_command
from tests.support.receivers import receiver

NAME = "query Name { __typename }"
OTHER = "{ other: __typename }"
CREATE = "mutation { customerCreate(input: {}) { customer { id } } }"
DATA, REFUSED = {"__typename": "Query"}, "TRUSTED_DOCUMENT_REQUIRED"
TRANSPORTS = ["post", "get", "batch", "sse", "websocket"]


def hashed(id):
    return {"extensions": {"persistedQuery": {"version": 1, "sha256Hash": id}}}


def apollo(*operations):
    listed = [{"id": id, "body": body} for id, body in operations]
    return {"format": "apollo-persisted-query-manifest", "version": 1, "operations": listed}


def send(api, body, transport="post", path="/graphql"):
    """The data, or the code of the first error."""
    http, headers = (
        api.http,
        {"authorization": f"Bearer {api.credential}"} if api.credential else {},
    )
    if transport == "get":
        params = {k: v if isinstance(v, str) else json.dumps(v) for k, v in body.items()}
        response = http.get(path, params=params, headers=headers).json()
    elif transport == "batch":
        (response,) = http.post(path, json=[body], headers=headers).json()
    elif transport == "sse":
        text = http.post(path, json=body, headers=headers | {"accept": "text/event-stream"}).text
        response = json.loads(text.splitlines()[1].removeprefix("data: "))
    elif transport == "websocket":
        with http.websocket_connect(path, ["graphql-transport-ws"]) as socket:
            socket.send_json({"type": "connection_init", "payload": headers})
            socket.receive_json()
            socket.send_json({"type": "subscribe", "id": "1", "payload": body})
            message = socket.receive_json()
        response = (
            message["payload"] if message["type"] == "next" else {"errors": message["payload"]}
        )
    else:
        response = http.post(path, json=body, headers=headers).json()
    return response["errors"][0]["extensions"]["code"] if "errors" in response else response["data"]


@pytest.fixture
def manifest(tmp_path):
    path = tmp_path / "my app.json"
    path.write_text(json.dumps({"Name:1": NAME, "create": CREATE}))
    return path


@pytest.fixture
def start(sqlite_url, clock, manifest, monkeypatch):
    monkeypatch.setattr(manifests, "POLL_SECONDS", 3600)  # `run_tasks` does the polling
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(
            running_gateway(sqlite_url, clock, **{"documents": str(manifest)} | settings)
        )


@pytest.mark.parametrize("path", ["/graphql", "/subgraph"])
def test_every_transport_runs_trusted_documents_and_refuses_others(start, path):
    api = start(federation=True, documents_required_for="customers").api()
    token = api.token(api.create())
    for transport in TRANSPORTS:
        for id in ({"documentId": "Name:1"}, {"doc_id": "Name:1"}, hashed("Name:1")):
            for text in ({}, {"query": ""}, {"query": NAME}):
                assert send(token, id | text, transport, path) == DATA
            assert send(token, id | {"query": OTHER}, transport, path) == REFUSED
        assert send(token, {"query": NAME}, transport, path) == DATA
        for body in ({"query": OTHER}, {"doc_id": "name:1"}, {"doc_id": "x", "query": OTHER}):
            assert send(token, body, transport, path) == REFUSED
        assert send(api, {"query": OTHER}, transport, path) == {"other": "Query"}


@pytest.mark.parametrize("listed", ["customers", "staff", "keys", "anonymous"])
def test_only_the_listed_callers_are_restricted(start, clock, listed):
    provider = Provider(clock)
    jwt = {"jwt_issuer": "https://id.example", "jwt_audience": "gateway", "jwt_mode": "test"}
    issuer = start().api()
    with receiver(provider.answer) as keys:
        provider.gateway = start(documents_required_for=listed, jwt_jwks_url=keys.url, **jwt)
        http = provider.gateway.http
        callers = {
            "customers": Api(http, issuer.token(issuer.create()).credential),
            "staff": provider.staff(),
            "keys": Api(http, issuer.credential),
            "anonymous": Api(http),
        }
        refused = [name for name in callers if send(callers[name], {"query": OTHER}) == REFUSED]
        assert refused == [listed]
        assert [send(each, {"doc_id": "Name:1"}) for each in callers.values()] == [DATA] * 4


def test_a_restricted_caller_has_no_automatic_persisted_queries(start):
    gateway = start(documents_required_for="anonymous")
    api, stranger = gateway.api(), Api(gateway.http)
    by_hash = hashed(hashlib.sha256(OTHER.encode()).hexdigest())
    assert send(stranger, by_hash | {"query": OTHER}) == REFUSED
    assert send(api, by_hash) == "PERSISTED_QUERY_NOT_FOUND"
    assert send(api, by_hash | {"query": OTHER}) == send(api, by_hash) == {"other": "Query"}
    assert send(stranger, by_hash) == REFUSED
    refusal = stranger.post(get_introspection_query(), accept="application/graphql-response+json")
    assert refusal.status_code == 403 and "GATEWAY_DOCUMENTS_REQUIRED_FOR" in refusal.text


def test_wrong_ids_are_explained(start):
    api = start().api()
    assert send(api, {"documentId": "none"}) == "DOCUMENT_NOT_FOUND"
    assert send(api, {"documentId": "none", "query": NAME}) == DATA
    for body in (
        {"documentId": "Name:1", "query": CREATE},
        {"documentId": "Name:1", "doc_id": "create"},
        {"documentId": "Name:1"} | hashed("create"),
        {"doc_id": ["Name:1"]},
        {"documentId": None},
    ):
        assert send(api, body) == "BAD_USER_INPUT"
    assert send(api, {"documentId": "create"}, "get") == "BAD_USER_INPUT"
    assert api.names() == []


def test_trust_gives_no_scope(start):
    assert send(start().api("customers:read"), {"documentId": "create"}) == "FORBIDDEN"


def test_an_applications_own_fields_and_documents_run(start, manifest):
    @strawberry.type
    class Query:
        @strawberry.field
        async def count(self, info: strawberry.Info) -> int:
            data = await info.context.execute("{ customers { totalCount } }")
            return data["customers"]["totalCount"]

    manifest.write_text('{"count": "{ count }"}')
    additions = {"query": Query, "extensions": [strawberry.extensions.SchemaExtension]}
    api = start(additions=additions, documents_required_for="keys").api()
    for transport in TRANSPORTS:
        assert send(api, {"documentId": "count"}, transport) == {"count": 0}
        assert send(api, {"query": OTHER}, transport) == REFUSED


def test_files_are_reread_and_a_bad_one_changes_nothing(start, manifest, tmp_path, caplog):
    second = tmp_path / "second.json"
    second.write_text("{}")
    gateway = start(documents=f"{manifest}, {second}")
    api = gateway.api()

    def known_after(change, *arguments):
        change(*arguments)
        for _ in range(3):
            gateway.run_tasks()
        return [id for id in ("Name:1", "a", "b") if send(api, {"documentId": id}) == DATA]

    write = second.write_text
    assert known_after(write, json.dumps(apollo(("a", NAME)))) == ["Name:1", "a"]
    assert known_after(write, '{"b": "query') == ["Name:1", "a"]
    assert known_after(second.unlink) == ["Name:1", "a"]
    assert known_after(write, json.dumps({"b": NAME, "Name:1": OTHER})) == ["Name:1", "a"]
    assert known_after(write, json.dumps({"b": NAME, "Name:1": NAME})) == ["Name:1", "b"]
    assert known_after(write, "") == ["Name:1", "b"]
    assert known_after(write, json.dumps({"b": NAME})) == ["Name:1", "b"]
    assert known_after(write, "") == ["Name:1", "b"]
    assert known_after(manifest.write_text, "{}") == ["b"]
    causes = ["not valid JSON", "no such file", "two different texts", *["not valid JSON"] * 2]
    for cause, message in zip(causes, caplog.messages, strict=True):
        assert cause in message and "second.json" in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xff\xfe\xfd", "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[]", "a JSON object"),
        (b'{"a": 1}', "the entry 'a'"),
        (b'{"a": "{ a }", "a": "{ b }"}', "'a' has two different texts"),
        (apollo(("a", NAME), ("a", OTHER)), "'a' has two different texts"),
        (apollo(("a", None)), "the entry 'a'"),
        (apollo((None, NAME)), "operation 1 has no `id`"),
        (apollo() | {"version": 2}, "version: 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_manifest_is_refused_with_the_cause(manifest, content, cause):
    manifest.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(SetupError, match=cause):
        manifests.read_manifest(manifest)


def test_a_missing_manifest_stops_the_server_with_one_line(sqlite_url, tmp_path):
    path = tmp_path / "none.json"
    ran = gateway_command(sqlite_url, "serve", "--port", 0, "--workers", 2, documents=path)
    assert ran.returncode == 1
    assert ran.stderr == f"gateway: cannot read the manifest {path}: no such file or directory\n"


def test_the_settings_are_checked():
    with pytest.raises(ValidationError, match="also needs GATEWAY_DOCUMENTS"):
        Settings(documents_required_for="keys", _env_file=None)
    with pytest.raises(ValidationError, match="'customers', 'staff'"):
        Settings(documents="a.json", documents_required_for="tokens", _env_file=None)
    listed = Settings(documents='["a,b.json", "c.json"]', _env_file=None).documents
    assert [path.name for path in listed] == ["a,b.json", "c.json"]


def test_check_names_each_bad_document(run_command, sqlite_url, manifest):
    page = "customers(first: {}) {{ nodes {{ invoices(first: 100) {{ nodes {{ id }} }} }} }}"
    good = {
        "variables": "query($a: ID!, $b: [ID!]!) { node(id: $a) { id } nodes(ids: $b) { id } }",
        "sized": f"query($n: Int!) {{ {page.format('$n')} }}",
        "several": f"{NAME} mutation Create {CREATE.removeprefix('mutation')}",
        "live": "subscription { events { cursor } }",
    }
    bad = {
        "typo (Typo)": ("query Typo { customers { totalCont } }", "Did you mean 'totalCount'"),
        "cut (Cut)": ("query Cut {", "Syntax Error"),
        "deep": ("{ a " * 30 + "}" * 30, "GATEWAY_MAX_DEPTH"),
        "default": (f"query($n: Int = 100) {{ {page.format('$n')} }}", "GATEWAY_MAX_COST"),
        "switch": (
            f"query($b: Boolean!) {{ ... @skip(if: $b) {{ {page.format(100)} }} }}",
            "costs",
        ),
        "second (Name)": (f"{NAME} query Dear {{ {page.format(100)} }}", "GATEWAY_MAX_COST"),
        "page": (
            "query($a: ID!) { customers(last: 101, filter: {ids: [$a]}) { totalCount } }",
            "`last` of Query.customers",
        ),
    }

    def check(documents):
        manifest.write_text(json.dumps(documents))
        return run_command("documents", "check", manifest.name, url=sqlite_url, max_cost=1000)

    ran = check(good)
    assert (ran.code, ran.output) == (0, "Checked 4 documents: 0 bad.\n")
    ran = check(good | {name.split()[0]: text for name, (text, _) in bad.items()})
    *lines, summary = ran.output.splitlines()
    assert (ran.code, summary) == (1, "Checked 11 documents: 7 bad.")
    for line, (name, (_, cause)) in zip(lines, bad.items(), strict=True):
        assert line.startswith(f"my app.json: {name}: ") and cause in line


def test_check_takes_an_app_the_subgraph_and_several_files(
    run_command, sqlite_url, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "greeter.py").write_text(
        "import gateway, strawberry\n"
        "@strawberry.type\n"
        "class Query:\n"
        "    hello: str = strawberry.field(resolver=lambda: 'world')\n"
        "app = gateway.create_app(query=Query)\n"
    )
    (tmp_path / "own.json").write_text('{"a": "{ hello }"}')
    (tmp_path / "router.json").write_text('{"a": "{ _service { sdl } }"}')

    def check(*arguments):
        return run_command("documents", "check", *arguments, url=sqlite_url)

    assert [check("own.json", *more).code for more in ([], ["--app", "greeter:app"])] == [1, 0]
    assert [check("router.json", *more).code for more in ([], ["--subgraph"])] == [1, 0]
    assert (
        "two different texts, in own.json and router.json"
        in check("own.json", "router.json").output
    )
