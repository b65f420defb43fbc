import pytest
from graphql import build_schema

from gateway import Settings, SetupError, create_app
from tests.support.clients import Api
from tests.support.schema import schema, sdl

ENTITIES = """query($references: [_Any!]!) { _entities(representations: $references) {
  __typename ... on Node { id }
} }"""


def subgraph(api):
    return Api(api.http, api.credential, "/subgraph")


def found(api, *references):
    answer = subgraph(api)(ENTITIES, references=references)["_entities"]
    return [each and each["id"] for each in answer]


def reference(id, type="Customer", key="id"):
    return {"__typename": type, key: id}


@pytest.fixture
def gateway(start):
    return start(federation=True, federation_external_ids="app,myCrm")


def test_it_is_off_by_default(start):
    assert Api(start().http, path="/subgraph").post("{ __typename }").status_code == 404


def test_the_sdl_has_a_key_for_every_node_and_no_node_field(gateway, command):
    printed = Api(gateway.http, path="/subgraph")("{ _service { sdl } }")["_service"]["sdl"]
    assert command("schema", "--subgraph", federation_external_ids="app,myCrm").stdout == printed
    for type_ in schema.get_possible_types(schema.type_map["Node"]):
        assert f'type {type_} implements Node @key(fields: "id")' in printed
    assert '@key(fields: "appId") @key(fields: "myCrmId") {' in printed
    assert printed.count(" @shareable {") == 4
    root = build_schema(printed, assume_valid_sdl=True).query_type
    assert root.fields.keys() ^ schema.query_type.fields.keys() == {
        "node",
        "nodes",
        "_entities",
        "_service",
    }
    assert f"{gateway.app.schema}\n" == sdl()


def test_entities_come_in_order_and_obey_the_caller(gateway, api, shop):
    ada, bo = api.create(externalIds={"app": "7", "myCrm": "x"}), api.create()
    gone, invoice = api.write("customerDelete", id=api.create())["id"], shop.draft(bo)
    references = [
        *map(reference, (bo, "none", gone, ada, None, "\0")),
        reference(invoice, "Invoice"),
        reference(ada, "Invoice"),
        reference(7, key="appId"),
        reference("7", key="myCrmId"),
    ]
    with gateway.statements() as statements:
        assert found(api, *references) == [
            bo,
            None,
            None,
            ada,
            None,
            None,
            invoice,
            None,
            ada,
            None,
        ]
    assert len(statements) == 4
    assert set(found(gateway.api("customers:read"), *references)) == {None, ada, bo}
    assert set(found(gateway.api("billing:read"), *references)) == {None, invoice}
    assert set(found(gateway.api(live=True), *references)) == {None}
    assert set(found(api.token(bo), *references)) == {None, bo, invoice}
    assert subgraph(Api(gateway.http)).error(ENTITIES, references=[])[0] == "UNAUTHENTICATED"
    assert subgraph(api).query("customer", "appId", id=ada) == {"appId": "7"}
    assert subgraph(api.token(ada)).error("{ viewer { appId } }")[0] == "FORBIDDEN"


def test_a_wrong_reference_fails_alone_and_a_thousand_are_the_most(api):
    id = api.create()
    wrong = [reference(id, "Nope"), {"__typename": "Customer"}, reference([id]), reference(id)]
    answer = subgraph(api).post(ENTITIES, {"references": wrong}).json()
    assert [each and each["id"] for each in answer["data"]["_entities"]] == [None, None, None, id]
    assert [each["extensions"]["code"] for each in answer["errors"]] == ["BAD_USER_INPUT"] * 3
    assert found(api, *[reference(id)] * 1000) == [id] * 1000
    assert subgraph(api).error(ENTITIES, references=[reference(id)] * 1001)[0] == "LIMIT_EXCEEDED"


def test_types_can_be_renamed(start):
    api = start(federation=True, federation_renames="Money=Cash,Customer=Client").api()
    id = api.create(balance=5)
    document = "query($r: [_Any!]!) { _entities(representations: $r) { %s } }"
    selection = "... on Client { balanceMoney { __typename } }"
    answer = subgraph(api)(document % selection, r=[reference(id, "Client")])
    assert answer == {"_entities": [{"balanceMoney": {"__typename": "Cash"}}]}
    assert "type Cash @shareable" in subgraph(api)("{ _service { sdl } }")["_service"]["sdl"]
    assert api.customer(id, "__typename") == {"__typename": "Customer"}
    for wrong, said in (("Mony=Cash", "no type Mony"), ("Money=Address", "Address is taken")):
        with pytest.raises(SetupError, match=said):
            create_app(Settings(federation=True, federation_renames=wrong, _env_file=None))
