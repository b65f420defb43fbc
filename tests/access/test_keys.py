from graphql import get_introspection_query

from gateway.access import keys
from tests.support.clients import Api, at_once
from tests.support.databases import sql
from tests.support.processes import eventually

CREATE = "mutation($input: CustomerInput!) { customerCreate(input: $input) { customer { id } } }"


def test_data_needs_a_credential_and_the_schema_does_not(gateway):
    anonymous = Api(gateway.http)
    assert anonymous("{ __typename }") == {"__typename": "Query"}
    assert anonymous(get_introspection_query())["__schema"]["queryType"]["name"] == "Query"
    assert anonymous.error("{ typo }")[0] == "GRAPHQL_VALIDATION_FAILED"
    assert anonymous.error("{ customers {")[0] == "GRAPHQL_PARSE_FAILED"
    for client in (anonymous, Api(gateway.http, "gw_test_wrong")):
        response = client.post("{ __typename customers { totalCount } }")
        assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
        assert list(response.json()) == ["errors"]
        assert response.json()["errors"][0]["extensions"] == {"code": "UNAUTHENTICATED"}


def test_introspection_can_be_closed(start):
    gateway = start(public_introspection=False)
    assert Api(gateway.http).post("{ __typename }").status_code == 401
    assert gateway.api("billing:read")("{ __typename }") == {"__typename": "Query"}


def test_a_secret_is_not_stored(api, database_url):
    assert api.credential[8:] not in repr(sql(database_url, "SELECT * FROM api_keys"))


def test_a_document_is_refused_whole(gateway, api):
    writer = gateway.api("customers:write")
    code, message = writer.error("""mutation {
      a: customerCreate(input: {}) { customer { id } }
      b: customerCreate(input: {}) { customer { ...Hidden } }
    } fragment Hidden on Customer { email }""")
    assert (code, message) == ("FORBIDDEN", "Customer.email needs the scope customers:read.")
    assert gateway.api("customers:read").error(CREATE, input={})[0] == "FORBIDDEN"
    assert api.names() == []


def test_input_fields_are_checked_on_each_request(gateway):
    writer = gateway.api("customers:write")
    assert writer(CREATE, input={"name": "A"})["customerCreate"]["customer"]
    assert writer.error(CREATE, input={"balance": -100}) == (
        "FORBIDDEN",
        "CustomerInput.balance needs the scope billing:write.",
    )
    literal = "mutation { customerCreate(input: {balance: -100}) { __typename } }"
    assert writer.error(literal)[0] == "FORBIDDEN"


def test_node_shows_nothing_that_the_caller_may_not_read(gateway, api):
    assert gateway.api("customers:write").query("node", "id", id=api.create()) is None


def test_the_modes_are_separate_worlds(gateway, api):
    live = gateway.api(live=True)
    same = {"invoicePrefix": "ACME", "externalIds": {"app": "1"}, "email": "a@example.com"}
    api.write("customerCreate", id="shared", input={"name": "test", **same})
    live.write("customerCreate", id="shared", input={"name": "live", **same})
    only_live = live.create()
    api.update("shared", name="still test")

    assert live.customer("shared", "name livemode") == {"name": "live", "livemode": True}
    assert api.names(email="a@example.com") == ["still test"]
    assert live.query("customerByExternalId", "name", system="app", value="1") == {"name": "live"}
    assert api.query("customers", "totalCount") == {"totalCount": 1}
    assert api.query("nodes", "id", ids=[only_live]) == [None]
    assert api.refusal("customerDelete", id=only_live) == ["NOT_FOUND id"]


def test_overlapping_requests_keep_their_own_permissions(gateway, api):
    live, blind = gateway.api(live=True), gateway.api("billing:read")
    api.create(name="test")
    live.create(name="live")
    document = "{ customers { nodes { name } } }"
    replies = at_once(lambda client: client.post(document).json(), [api, live, blind] * 8)
    assert [reply.get("data") for reply in replies] == [
        {"customers": {"nodes": [{"name": "test"}]}},
        {"customers": {"nodes": [{"name": "live"}]}},
        None,
    ] * 8


def test_a_revoked_key_stops_on_an_instance_that_trusted_it(start):
    assert keys.TRUST_SECONDS < 5
    here, there = start(), start()
    api = here.api()
    assert api.names() == []
    there.run(keys.revoke_key, there.backend, api.credential, live=False)
    eventually(lambda: api.post("{ customers { totalCount } }").status_code == 401)
