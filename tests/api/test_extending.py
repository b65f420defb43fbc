"""An application's own Strawberry types on top of the gateway's."""

import asyncio
import logging
import re
from collections.abc import AsyncGenerator
from typing import NewType

import pytest
import strawberry
from graphql import GraphQLError
from strawberry.extensions import (
    FieldExtension,
    MaskErrors,
    MaxTokensLimiter,
    QueryDepthLimiter,
    SchemaExtension,
)
from strawberry.scalars import JSON

from gateway import Customer, GatewayError, Scope, Settings, SetupError, create_app
from gateway.api.customers.inputs import CustomerInput
from gateway.api.declare import field
from gateway.execution.plan import Plan
from gateway.execution.sources import Derived
from tests.support.clients import Api, running_gateway
from tests.support.processes import create_key, gateway_command, running_server
from tests.support.tools import ROOT

READ = [Scope("customers:read")]


class IsAda(strawberry.BasePermission):
    message = "Only Ada's."

    async def has_permission(self, source, info, **_):
        return source.name == "Ada"


class Shout(FieldExtension):
    async def resolve_async(self, next_, source, info, **arguments):
        return (await next_(source, info, **arguments)).upper()


async def lengths(context, names):
    context.state.setdefault("batches", []).append(names)
    return [len(name) * 10 + len(context.state["batches"]) for name in names]


@strawberry.type
class Extras:
    @strawberry.field
    def greeting(self, customer: strawberry.Parent[Customer]) -> str:
        return f"Hello, {customer.name} of {customer.metadata_.get('plan')}"

    @strawberry.field(permission_classes=[Scope("customers:read", customer_tokens=True)])
    async def length(self, info: strawberry.Info) -> int:
        return await info.context.loader(lengths).load(self.name)

    @strawberry.field(permission_classes=[IsAda], extensions=[Shout()])
    async def secret(self) -> str | None:
        return "psst"

    @strawberry.field(permission_classes=READ)
    def reader(self, info: strawberry.Info) -> str:
        return info.context.caller.actor


@strawberry.input
class Signup:
    full_name: str
    lucky_number: int = 7


@strawberry.type
class Welcome:
    lucky_number: int
    customer: Customer | None


@strawberry.type
class Query:
    @strawberry.field(permission_classes=[*READ, Scope("billing:read")])
    def both(self, info: strawberry.Info) -> strawberry.scalars.JSON:
        return {"kind": info.context.caller.kind, "sent": info.input_extensions}

    @strawberry.field(permission_classes=READ)
    def failing(self, openly: bool) -> int | None:
        raise GraphQLError("No.", extensions={"why": 1}) if openly else ValueError("ada@example")


@strawberry.type
class Mutation:
    @strawberry.mutation(permission_classes=READ)
    async def sign_up(self, info: strawberry.Info, form: Signup) -> Welcome:
        document = "mutation($i: CustomerInput!) { customerCreate(input: $i) { customer { id } } }"
        data = await info.context.execute(document, {"i": {"name": form.full_name}})
        customer = await info.context.customer(data["customerCreate"]["customer"]["id"])
        return Welcome(lucky_number=form.lucky_number, customer=customer)


@strawberry.type
class Subscription:
    @strawberry.subscription(permission_classes=READ)
    async def count(self, up_to: int) -> AsyncGenerator[int, None]:
        for number in range(up_to):
            yield number


class Hooks(SchemaExtension):
    def on_execute(self):
        yield
        self.execution_context.extensions_results["ran"] = self.execution_context.operation_name

    def on_stream_result(self, result):
        result.extensions["streamed"] = True
        yield


class EveryField(Hooks):
    def resolve(self, next_, root, info, **arguments):
        self.execution_context.extensions_results.setdefault("fields", []).append(info.field_name)
        return next_(root, info, **arguments)


ADDITIONS = {"query": Query, "mutation": Mutation, "subscription": Subscription}
WAYS = {
    "compiled": {},
    "reference": {"executor": "reference"},
    "hooks": {"extensions": [Hooks]},
    "resolve hook": {"extensions": [EveryField]},
}


@pytest.fixture
def extended(sqlite_url, clock):
    def start(extensions=(), extras=Extras, **settings):
        additions = ADDITIONS | {"extend": {Customer: extras}, "extensions": extensions}
        return running_gateway(sqlite_url, clock, additions=additions, **settings)

    return start


@pytest.mark.parametrize("way", WAYS)
def test_resolvers_permissions_and_errors(extended, way):
    with extended(**WAYS[way]) as gateway:
        admin, reader = gateway.api(), gateway.api("customers:read")
        ada = admin.create(name="Ada", metadata={"plan": "pro"})
        sign_up = 'mutation { signUp(form: {fullName: "Bo"}) { luckyNumber customer { name } } }'
        assert admin(sign_up)["signUp"] == {"luckyNumber": 7, "customer": {"name": "Bo"}}
        assert reader.error(sign_up) == (
            "FORBIDDEN",
            "Mutation.customerCreate needs the scope customers:write.",
        )

        greet = f'{{ customer(id: "{ada}") {{ greeting }} }}'
        assert admin(greet) == {"customer": {"greeting": "Hello, Ada of pro"}}
        assert reader.error(greet) == ("FORBIDDEN", "Customer.greeting needs the scope admin.")
        assert reader.error("{ both }")[1] == "Query.both needs the scope billing:read."
        assert admin("{ both }") == {"both": {"kind": "key", "sent": {}}}
        assert admin.token(ada)("{ viewer { length } }") == {"viewer": {"length": 31}}
        assert admin.token(ada).error("{ viewer { reader } }")[0] == "FORBIDDEN"
        assert Api(gateway.http).error("{ both }")[0] == "UNAUTHENTICATED"

        answer = reader.post("{ customers { nodes { length secret } } }").json()
        bo, ada = answer["data"]["customers"]["nodes"]
        assert (bo, ada["secret"]) == ({"length": 21, "secret": None}, "PSST")
        assert ada["length"] == (32 if way == "reference" else 31)  # which goes one at a time
        ((message, extensions),) = [(e["message"], e["extensions"]) for e in answer["errors"]]
        assert (message, extensions) == ("Only Ada's.", {"code": "FORBIDDEN"})

        (error,) = reader.post("{ failing(openly: true) }").json()["errors"]
        assert error["extensions"] == {"code": "BAD_USER_INPUT", "why": 1}
        assert reader.error("{ failing(openly: false) }")[0] == "INTERNAL_SERVER_ERROR"


def test_a_permission_on_a_field_with_a_source_is_enforced(sqlite_url, clock, monkeypatch):
    guarded = field("", Derived(str.upper, "name"), permission_classes=[IsAda])
    guarded.python_name, guarded.type = "loud", str | None
    definition = Customer.__strawberry_definition__
    monkeypatch.setattr(definition, "fields", [*definition.fields, guarded])
    with running_gateway(sqlite_url, clock, additions={"query": Query}) as gateway:
        api = gateway.api()
        assert api.customer(api.create(name="Ada"), "loud") == {"loud": "ADA"}
        assert api.query_error("customer", "loud", id=api.create(name="Bo"))[0] == "FORBIDDEN"


@pytest.mark.parametrize("extension", [Hooks, EveryField])
def test_only_a_resolve_hook_needs_the_reference_executor(extended, extension, caplog, monkeypatch):
    run, plans = Plan.run, []
    monkeypatch.setattr(Plan, "run", lambda *all: plans.append(1) or run(*all))
    with extended([extension]) as gateway:
        for _ in range(2):
            answer = gateway.api().post("query Count { customers { totalCount } }").json()
    said = [each for each in caplog.messages if "reference executor" in each]
    fields = {"fields": ["customers", "totalCount"]} if extension is EveryField else {}
    assert answer["extensions"] == {"ran": "Count", "cost": 20, **fields}
    assert (len(said), len(plans)) == ((1, 0) if fields else (0, 2))


def test_strawberrys_own_extensions_work_and_nothing_personal_is_logged(extended, caplog):
    caplog.set_level(logging.INFO)
    with extended(
        [lambda: QueryDepthLimiter(max_depth=1), MaskErrors, lambda: MaxTokensLimiter(20)]
    ) as gateway:
        api = gateway.api()
        assert "data" not in api.post(f"{{ {'__typename ' * 30} }}").json()
        deep = api.post("{ customers { nodes { address { city } } } }").json()
        assert "data" not in deep and len(deep["errors"]) == 1
        masked = api.error("{ failing(openly: false) }")
        assert masked == ("INTERNAL_SERVER_ERROR", "Unexpected error.")
    assert "ada@example" not in caplog.text


def socket_to(gateway, api):
    socket = gateway.http.websocket_connect("/graphql", subprotocols=["graphql-transport-ws"])
    socket.__enter__()
    payload = {"authorization": f"Bearer {api.credential}"}
    socket.send_json({"type": "connection_init", "payload": payload})
    assert socket.receive_json()["type"] == "connection_ack"
    return socket


@pytest.mark.parametrize("way", ["compiled", "hooks"])
def test_subscriptions_of_both_kinds(extended, way):
    with extended(**WAYS[way]) as gateway:
        first, second = gateway.api(), gateway.api()
        own = first.post("subscription { count(upTo: 2) }", accept="text/event-stream").text
        assert re.findall(r'"count":(\d)|event: (complete)', own) == [
            ("0", ""),
            ("1", ""),
            ("", "complete"),
        ]
        id = first.create(name="Ada")
        cursor = first.query("events", "pageInfo { endCursor }")["pageInfo"]["endCursor"]
        first.update(id, name="Bo")
        query = (
            f'subscription {{ events(after: "{cursor}") {{ node {{ customer {{ reader }} }} }} }}'
        )
        results = []
        for api in (first, second):
            socket = socket_to(gateway, api)
            socket.send_json({"id": "1", "type": "subscribe", "payload": {"query": query}})
            results.append(socket.receive_json()["payload"])
            socket.__exit__(None, None, None)
        assert results[0]["data"] != results[1]["data"]  # not shared between callers
        assert ("streamed" in results[0]["extensions"]) == (way == "hooks")


def test_the_schema_itself_refuses_what_http_would(gateway, api):
    id, app = api.create(name="Ada"), gateway.app
    erase = f'mutation {{ customerErase(id: "{id}") {{ customer {{ erasedAt }} }} }}'
    assert isinstance(app.schema, strawberry.Schema) and app.schema.introspect()

    def codes(result):
        return result.data, [error.extensions["code"] for error in result.errors]

    anonymous, admin = gateway.run(app.context), gateway.run(app.context, api.credential)
    reader = gateway.run(app.context, gateway.api("customers:read").credential)
    for context, code in (
        (None, "UNAUTHENTICATED"),
        (anonymous, "UNAUTHENTICATED"),
        (reader, "FORBIDDEN"),
    ):
        assert codes(gateway.run(app.schema.execute, erase, None, context)) == (None, [code])
        assert codes(app.schema.execute_sync(erase, None, context)) == (None, [code])

    async def first_result(context, document):
        results = await app.schema.subscribe(document, None, context)
        first = await anext(results)
        await results.aclose()
        return first

    cursor = api.query("events", "pageInfo { endCursor }")["pageInfo"]["endCursor"]
    follow = f'subscription {{ events(after: "{cursor}") {{ node {{ type }} }} }}'
    assert codes(gateway.run(first_result, None, follow)) == (None, ["UNAUTHENTICATED"])
    for _ in range(3):  # the later runs are by generated code
        erased = gateway.run(app.schema.execute, erase, None, admin).data
        assert erased == {"customerErase": {"customer": {"erasedAt": "2026-01-31T09:00:00Z"}}}
    followed = gateway.run(first_result, admin, follow).data
    assert followed == {"events": {"node": {"type": "customer.erased"}}}
    with pytest.raises(GatewayError, match="Cannot query field 'nope'"):
        gateway.run(admin.execute, "{ nope }")


def one_field(name, returns, decorate=strawberry.field, **parameters):
    def resolve(self, given=None): ...

    resolve.__annotations__ = {"return": returns, "given": int, **parameters}
    return strawberry.type(type("Mine", (), {name: decorate(resolve)}))


@strawberry.input
class Guarded:
    size: int = strawberry.field(permission_classes=[IsAda])


def a_type(name, decorate=strawberry.type):
    return decorate(type(name, (), {"__annotations__": {"id": int}}))


@pytest.mark.parametrize(
    ("additions", "said"),
    [
        ({"query": one_field("customers", int)}, "Mine has `customers`"),
        ({"query": one_field("mine", int, given=Guarded)}, "Guarded.size is an input"),
        ({"extend": {Customer: one_field("email", int)}}, "Mine has `email`"),
        ({"extend": {Welcome: Extras}}, "cannot extend"),
        ({"query": a_type("Plain")}, "Plain.id has no resolver"),
        ({"query": dict}, "is no @strawberry.type"),
        ({"query": Subscription}, "Subscription.count must be no @strawberry.subscription"),
        ({"subscription": Query}, "Query.both must be a @strawberry.subscription"),
        ({"query": one_field("mine", a_type("Money"))}, "Money"),
        ({"query": one_field("mine", int, given=CustomerInput)}, "the gateway's CustomerInput"),
        (
            {"query": one_field("mine", a_type("Keyed", strawberry.federation.type(keys=["id"])))},
            "Keyed has a federation directive",
        ),
        ({"extensions": [Hooks()]}, "give the class Hooks"),
        ({"extensions": [dict]}, "is no SchemaExtension"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(additions, said):
    with pytest.raises(SetupError, match=said):
        create_app(Settings(_env_file=None), **additions)


def test_one_app_changes_no_other():
    settings = Settings(_env_file=None)
    assert "greeting" in str(create_app(settings, extend={Customer: Extras}).schema)
    assert "greeting" not in str(create_app(settings, query=Query).schema)


def test_the_manuals_example_runs_as_written(tmp_path, run_command, sqlite_url):
    page = (ROOT / "docs" / "extending.md").read_text("utf-8")
    (tmp_path / "manual.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    arguments = ("serve", "--app", "manual:app", "--workers", 2)
    with running_server(sqlite_url, *arguments, cwd=tmp_path) as server:
        api = server.api(create_key(sqlite_url))
        id = api.create(name="Ada")
        answer = api(f'{{ hello customer(id: "{id}") {{ greeting }} }}')
        assert answer == {"hello": "world", "customer": {"greeting": "Hello, Ada"}}
    assert "hello: String!" in gateway_command(sqlite_url, "schema", "--app", "manual:app").stdout
    for wrong, said in (
        ("manual", "MODULE:NAME"),
        ("nope:app", "no module nope"),
        ("re:sub", "not what"),
    ):
        assert said in run_command("schema", "--app", wrong, url=sqlite_url).output


def test_the_example_app(tmp_path, sqlite_url, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{ROOT}:{ROOT / 'docs/examples/extension'}")
    with running_server(sqlite_url, "dev", "--app", "app:app", cwd=tmp_path) as server:
        api = server.api()
        before = api.customer("cus_sample_ada", "balance")["balance"]
        reward = "mutation($id: ID!) { reward(id: $id, points: 3) { errors customer { balance } } }"
        api(reward, id="cus_sample_ada")
        assert api(reward, id="cus_sample_ada")["reward"]["customer"] == {"balance": before - 60}
        assert api(reward, id="nobody")["reward"]["errors"] == [
            "There is no customer with this ID."
        ]
        top = api("{ topCustomers { name points } }")["topCustomers"]
        assert top == [{"name": "Ada Example", "points": 6}]


@strawberry.interface
class Pet:
    name: str


@strawberry.type
class Cat(Pet):
    pass


@strawberry.input
class Order:
    discount: int | None = strawberry.field(default=None, permission_classes=[Scope("admin")])


Reversed = NewType("Reversed", str)


@strawberry.type
class Edges:
    @strawberry.field(permission_classes=READ)
    def count(self, given: JSON, order: Order | None = None) -> JSON:
        given["calls"] = given.get("calls", 0) + 1
        return {1: given["calls"]}

    @strawberry.field(name="mine")
    async def customers(self, info: strawberry.Info, id: strawberry.ID) -> Reversed:
        return (await info.context.execute(f'{{ node(id: "{id}") {{ id }} }}'))["node"]["id"]

    @strawberry.field
    def pet(self) -> Pet:
        return Cat(name="Tom")

    @strawberry.field
    async def broken(self, how: int) -> JSON | None:
        if how == 0:
            raise GatewayError("Mine.", code="MINE")
        if how == 1:
            (waited := asyncio.Future()).cancel()
            await waited
        return 2**70

    @strawberry.field
    def not_a_record(self) -> Customer | None:
        return {"name": "Ada"}


class NoSubscriptions(SchemaExtension):
    def on_operation(self):
        if self.execution_context.query.startswith("subscription"):
            raise GraphQLError("Denied.")
        yield


@pytest.mark.parametrize("executor", ["compiled", "reference"])
def test_an_applications_mistakes_stay_within_their_field(sqlite_url, clock, executor):
    scalars = {Reversed: strawberry.scalar(name="Reversed", serialize=lambda text: text[::-1])}
    additions = {"query": Edges, "types": [Cat], "scalar_map": scalars}
    additions["extensions"] = [NoSubscriptions]
    with running_gateway(
        sqlite_url, clock, additions=additions, executor=executor, federation=True
    ) as gateway:
        api, reader = gateway.api(), gateway.api("customers:read")
        for _ in range(2):
            assert reader("{ count(given: {a: 1}, order: {}) }") == {"count": {"1": 1}}
        assert reader.error("{ count(given: {}, order: {discount: 5}) }")[0] == "FORBIDDEN"
        api.write("customerCreate", id="abc", input={})
        document = '{ mine(id: "abc") customers { totalCount } pet { name } }'
        answer = {"mine": "cba", "customers": {"totalCount": 1}, "pet": {"name": "Tom"}}
        assert api(document) == Api(api.http, api.credential, "/subgraph")(document) == answer
        broken = " ".join(f"b{how}: broken(how: {how})" for how in range(3))
        errors = api.post(f"{{ {broken} notARecord {{ id }} }}").json()["errors"]
        codes = {each["path"][0]: each["extensions"]["code"] for each in errors}
        assert codes == {"b0": "MINE"} | dict.fromkeys(
            ("b1", "b2", "notARecord"), "INTERNAL_SERVER_ERROR"
        )
        assert (
            "Denied."
            in api.post("subscription { events { cursor } }", accept="text/event-stream").text
        )
    with pytest.raises(SetupError, match="databse_url is not a setting"):
        Settings(databse_url=sqlite_url)
