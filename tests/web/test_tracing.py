import json
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

import pytest
from opentelemetry import trace
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.trace.v1.trace_pb2 import Span, Status
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor
from opentelemetry.sdk.trace.export.in_memory_span_exporter import InMemorySpanExporter
from starlette.testclient import TestClient
from strawberry.extensions import SchemaExtension

from gateway.settings import Settings
from gateway.web.app import create_app
from tests.support.clients import Api, running_gateway
from tests.support.cluster import Cluster, Standby
from tests.support.databases import sql
from tests.support.processes import eventually
from tests.support.receivers import receiver

TRACE, PARENT = "1a" * 16, "2b" * 8
SIGN_UP = """mutation SignUp($name: String) {
  customerCreate(input: {name: $name, email: "SECRET@example.com"}) { customer { id } }
}"""


@dataclass
class Seen:
    span: Span
    attributes: dict
    service: str


def spans_in(collector):
    return [
        Seen(span, _plain(span.attributes), _plain(group.resource.attributes)["service.name"])
        for request in collector.requests
        for group in ExportTraceServiceRequest.FromString(request.body).resource_spans
        for scope in group.scope_spans
        for span in scope.spans
    ]


def _plain(attributes):
    return {each.key: getattr(each.value, each.value.WhichOneof("value")) for each in attributes}


def children(spans, parent):
    found = [each for each in spans if each.span.parent_span_id == parent.span.span_id]
    return sorted(found, key=lambda each: each.span.start_time_unix_nano)


def named(spans, name):
    (found,) = [each for each in spans if each.span.name == name]
    return found


@pytest.fixture
def collector(monkeypatch):
    for name in [name for name in os.environ if name.startswith("OTEL_")]:
        monkeypatch.delenv(name)
    with receiver() as collector:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", collector.url)
        yield collector


def test_a_write_joins_its_callers_trace(collector, database_url, clock, capsys):
    with running_gateway(database_url, clock, log_requests=True) as gateway:
        reply = gateway.api().post(SIGN_UP, {"name": "Ada"}, traceparent=f"00-{TRACE}-{PARENT}-01")
        gateway.run_tasks()
    spans = spans_in(collector)
    assert {(each.span.trace_id.hex(), each.service) for each in spans} == {(TRACE, "gateway")}
    request, operation = named(spans, "POST /graphql"), named(spans, "mutation")
    assert (request.span.parent_span_id.hex(), request.span.kind) == (PARENT, Span.SPAN_KIND_SERVER)
    assert request.attributes["http.response.status_code"] == 200
    assert request.attributes["gateway.request_id"] == reply.headers["x-request-id"]
    assert [each.span.name for each in children(spans, request)] == ["SELECT api_keys", "mutation"]
    assert operation.attributes["graphql.operation.name"] == "SignUp"
    statements = children(spans, operation)
    names = [each.span.name for each in statements]
    assert names[0] == "BEGIN" and names[-1].endswith("COMMIT")
    assert any(name.startswith("INSERT") and "customers" in name.split() for name in names)
    assert {(each.attributes["db.system.name"], each.span.kind) for each in statements} == {
        (database_url.partition(":")[0], Span.SPAN_KIND_CLIENT)
    }
    assert json.loads(capsys.readouterr().err)["trace_id"] == TRACE


def test_nothing_that_was_sent_enters_a_span(collector, database_url, clock):
    with running_gateway(database_url, clock) as gateway:
        api = gateway.api()
        id = api(SIGN_UP, name="SECRET")["customerCreate"]["customer"]["id"]
        api.update(id, description="SECRET")
        api('{ SECRET: customers(first: 76, email: "SECRET@example.com") { nodes { name } } }')
        api.error('{ customers(after: "SECRET") { nodes { id } } }')
        api.error(SIGN_UP, name=["SECRET"])
        Api(gateway.http, "SECRET").error("{ __typename }")
        gateway.http.get("/graphql?query={SECRET}", headers={"baggage": "name=SECRET"})
        sql(database_url, "ALTER TABLE customers RENAME TO away")
        assert api.query_error("customers", "nodes { description }")[0] == "INTERNAL_SERVER_ERROR"
    sent = b"".join(each.body for each in collector.requests)
    messages = ("no such table", "does not exist")
    for marker in ("SECRET", "secret@", "LIMIT 77", id, api.credential, *messages):
        assert marker.encode() not in sent
    spans = spans_in(collector)
    assert any("LIMIT ?" in each.attributes.get("db.query.text", "") for each in spans)
    assert any(each.span.name.startswith("UPDATE customers") for each in spans)
    assert "UNAUTHENTICATED" in {each.attributes.get("gateway.outcome") for each in spans}
    failed = [each for each in spans if each.span.status.code == Status.STATUS_CODE_ERROR]
    assert [each.span.name for each in failed] == ["query", "SELECT customers", "query"]
    assert failed[-1].attributes["error.type"] == "INTERNAL_SERVER_ERROR"
    assert not any(each.span.events or each.span.status.message for each in spans)


def test_a_statement_on_a_replica_names_it(collector, clock):
    with (
        Cluster(fsync="off") as primary,
        Standby(primary) as standby,
        running_gateway(primary.url, clock, replica_urls=standby.url) as gateway,
    ):
        api = gateway.api()
        eventually(lambda: gateway.service.replicas[0].is_in_use)
        api.names()
    spans = spans_in(collector)
    ports = [
        named(spans, f"SELECT {each}").attributes["server.port"]
        for each in ("api_keys", "customers")
    ]
    assert ports == [urlsplit(primary.url).port, urlsplit(standby.url).port]


def test_a_request_that_is_not_sampled_sends_nothing(collector, sqlite_url, clock):
    with running_gateway(sqlite_url, clock) as gateway:
        reply = gateway.api().post(SIGN_UP, traceparent=f"00-{TRACE}-{PARENT}-00")
    assert "errors" not in reply.json() and collector.requests == []


@contextmanager
def subscribed(gateway, credential, document):
    with gateway.http.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
        payload = {"Authorization": f"Bearer {credential}"}
        socket.send_json({"type": "connection_init", "payload": payload})
        assert socket.receive_json() == {"type": "connection_ack"}
        socket.send_json({"type": "subscribe", "id": "1", "payload": {"query": document}})
        eventually(lambda: gateway.service.streams.count)
        yield socket
        socket.send_json({"type": "complete", "id": "1"})
        eventually(lambda: not gateway.service.streams.count)


@pytest.mark.parametrize("extensions", [[], [SchemaExtension]], ids=["plan", "strawberry"])
def test_a_subscription_starts_a_trace(collector, sqlite_url, clock, extensions):
    with running_gateway(sqlite_url, clock, additions={"extensions": extensions}) as gateway:
        api = gateway.api()
        with subscribed(
            gateway, api.credential, "subscription All { events { cursor } }"
        ) as socket:
            api.create(name="Ada")
            assert socket.receive_json()["type"] == "next"
    operation = named(spans_in(collector), "subscription")
    assert (operation.span.parent_span_id, operation.span.kind) == (b"", Span.SPAN_KIND_SERVER)
    assert operation.attributes["graphql.operation.name"] == "All"


def test_an_application_with_its_own_provider_gets_the_spans(collector, sqlite_url, monkeypatch):
    exporter, provider = InMemorySpanExporter(), TracerProvider(shutdown_on_exit=False)
    provider.add_span_processor(SimpleSpanProcessor(exporter))
    monkeypatch.setattr(trace, "get_tracer_provider", lambda: provider)  # it can be set only once
    mounted = create_app(Settings(database_url=sqlite_url, log_requests=False, _env_file=None))

    async def host(scope, receive, send):
        with provider.get_tracer("host").start_as_current_span(scope["type"]):
            await mounted(scope, receive, send)

    with TestClient(host) as http:
        Api(http)("{ __typename }")
    operation, request, outer, lifespan = exporter.get_finished_spans()
    assert [operation.name, request.name, lifespan.name] == ["query", "POST /graphql", "lifespan"]
    assert (request.parent, request.kind) == (outer.context, trace.SpanKind.INTERNAL)
    assert collector.requests == []


@pytest.mark.parametrize(
    ("variables", "warning"),
    [
        ({"OTEL_SDK_DISABLED": "TRUE"}, None),
        ({"OTEL_TRACES_EXPORTER": "none"}, None),
        ({"OTEL_TRACES_EXPORTER": "otpl"}, "the exporter otpl is not installed"),
        ({"OTEL_EXPORTER_OTLP_PROTOCOL": "http/json"}, "use http/protobuf or grpc"),
        ({}, "pip install 'customer-gateway[otel]'"),
    ],
)
def test_it_serves_without_traces(
    collector, sqlite_url, clock, monkeypatch, caplog, variables, warning
):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    if not variables:
        monkeypatch.setitem(sys.modules, "opentelemetry.sdk.resources", None)
    with running_gateway(sqlite_url, clock) as gateway:
        gateway.api().create(name="Ada")
    assert collector.requests == []
    assert [warning in line for line in caplog.messages] == ([True] if warning else [])


def test_without_traces_nothing_of_them_is_imported(sqlite_url):
    program = f"""
import sys
from tests.support.clients import Clock, running_gateway
with running_gateway({sqlite_url!r}, Clock()) as gateway:
    gateway.api().create(name="Ada")
print([name for name in sys.modules if "opentelemetry" in name or name.endswith("_spans")])
"""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("OTEL_")}
    assert subprocess.check_output([sys.executable, "-c", program], env=plain, text=True) == "[]\n"
