"""Each test runs on the supergraph of each composition library."""


def references(reply, subgraph, key):
    """The values of `key` in each `_entities` call that the router made to a subgraph."""
    assert "errors" not in reply, reply["errors"]
    return [[each[key] for each in call] for call in reply["extensions"]["references"][subgraph]]


def codes(reply):
    return [error["extensions"]["code"] for error in reply["errors"]]


def of_tickets(data, field):
    return [ticket["customer"][field] for ticket in data["tickets"]]


def test_references_by_id_arrive_in_one_call(router, stored):
    reply = router().post("{ tickets { customer { name appId } } }").json()
    assert references(reply, "gateway", "id") == [[stored.ada, stored.bo, stored.cy, "cus_none"]]
    assert of_tickets(reply["data"], "name") == ["Ada", "Bo", "Cy", None]
    assert of_tickets(reply["data"], "appId") == ["1", "2", None, None]


def test_references_by_app_id_arrive_in_one_call(router):
    reply = router().post("{ signedIn { name } }").json()
    assert references(reply, "gateway", "appId") == [["1", "2", "9"]]
    assert reply["data"] == {"signedIn": [{"name": "Ada"}, {"name": "Bo"}, {"name": None}]}


def test_an_unknown_customer_is_null_only_if_a_non_null_field_is_selected(router):
    def last(selection):
        return router()(f"{{ tickets {{ customer {{ {selection} }} }} }}")["tickets"][-1]

    assert last("id name") == {"customer": {"id": "cus_none", "name": None}}
    assert last("id name created") == {"customer": None}


def test_other_subgraphs_add_fields_by_each_key(router, stored):
    reply = (
        router()
        .post("{ customers(sort: NAME_ASC) { nodes { name lastLogin tickets { subject } } } }")
        .json()
    )
    assert references(reply, "tickets", "id") == [[stored.ada, stored.bo, stored.cy]]
    assert references(reply, "logins", "appId") == [["1", "2", None]]
    assert reply["data"]["customers"]["nodes"] == [
        {"name": "Ada", "lastLogin": "Monday", "tickets": [{"subject": "Login"}]},
        {"name": "Bo", "lastLogin": "Tuesday", "tickets": [{"subject": "Refund"}]},
        {"name": "Cy", "lastLogin": None, "tickets": [{"subject": "Export"}]},
    ]


def test_the_gateway_turns_each_key_into_the_other(router):
    data = router()("{ tickets { customer { lastLogin } } signedIn { tickets { id } } }")
    assert of_tickets(data, "lastLogin") == ["Monday", "Tuesday", None, None]
    assert data["signedIn"] == [
        {"tickets": [{"id": "login"}]},
        {"tickets": [{"id": "refund"}]},
        None,
    ]


def test_shared_and_renamed_types_come_from_both_sides(router):
    data = router()("""{
      ticketPage { hasNextPage }
      customers(first: 1) { pageInfo { hasNextPage } }
      node(id: "login") { ... on Ticket {
        fee { __typename amount }
        events { __typename type }
        customer {
          balanceMoney { __typename amount }
          events(last: 1) { nodes { __typename type } }
        }
      } }
    }""")
    assert data["ticketPage"] == {"hasNextPage": False}
    assert data["customers"]["pageInfo"] == {"hasNextPage": True}
    assert data["node"] == {
        "fee": {"__typename": "Money", "amount": 1.5},
        "events": [{"__typename": "Event", "type": "OPENED"}],
        "customer": {
            "balanceMoney": {"__typename": "GatewayMoney", "amount": "2.50"},
            "events": {"nodes": [{"__typename": "CustomerEvent", "type": "customer.created"}]},
        },
    }


def test_a_token_finds_only_its_customer_by_either_key(router):
    data = router("token")("{ tickets { customer { name tickets { id } } } signedIn { name } }")
    assert of_tickets(data, "name") == ["Ada", None, None, None]
    assert data["signedIn"] == [{"name": "Ada"}, {"name": None}, {"name": None}]
    # Another subgraph's fields are its own to guard, and this one guards nothing.
    assert of_tickets(data, "tickets")[1] == [{"id": "refund"}]


def test_a_token_reads_fields_added_by_id_and_not_by_app_id(router):
    token = router("token")
    assert token("{ viewer { tickets { id } } }") == {"viewer": {"tickets": [{"id": "login"}]}}
    assert token.error("{ viewer { lastLogin } }") == (
        "FORBIDDEN",
        "Customer.appId is closed to customer tokens.",
    )


def test_a_refused_caller_gets_only_the_other_subgraphs_answer(router):
    for caller, code in (("billing:read", "FORBIDDEN"), (None, "UNAUTHENTICATED")):
        reply = router(caller).post("{ tickets { subject customer { name } } }").json()
        assert codes(reply) == [code]
        assert reply["data"]["tickets"][0] == {"subject": "Login", "customer": {"name": None}}


def test_a_customer_outside_the_scopes_or_mode_is_null(router, stored):
    document = "{ signedIn { id } }"
    assert router()(document) == {"signedIn": [{"id": stored.ada}, {"id": stored.bo}, None]}
    for caller in ("billing:read", "live"):
        assert router(caller)(document) == {"signedIn": [None, None, None]}


def test_a_mutation_writes_and_its_payload_has_the_other_subgraphs_fields(router):
    # In live mode, and the `appId` is given back, so that no other test meets this customer.
    live = router("live")
    given = {"name": "Di", "externalIds": {"app": "9"}}
    created = live.write("customerCreate", "id lastLogin tickets { id }", input=given)
    try:
        assert (created["lastLogin"], created["tickets"]) == ("Friday", [])
        assert live("{ signedIn { name } }")["signedIn"][-1] == {"name": "Di"}
    finally:
        live.update(created["id"], externalIds=None)


def test_a_refused_mutation_writes_nothing(router):
    assert router().refusal("customerCreate", input={"name": "Ed", "email": "ed"}) == [
        "INVALID input.email"
    ]
    # `lastLogin` makes the router select `appId`, which this key may not read.
    document = 'mutation { customerCreate(input: { name: "Ed" }) { customer { lastLogin } } }'
    assert router("customers:write").error(document)[0] == "FORBIDDEN"
    assert router().names(sort="NAME_ASC") == ["Ada", "Bo", "Cy"]
