def test_events_by_customer_object_actor_and_time(gateway, api, shop, clock):
    ada, _ = api.create(), api.create()
    clock.advance(hours=1)
    invoice = shop.draft(ada, currency="usd")
    clock.advance(hours=1)
    gateway.api().update(ada, name="Ada")

    def types(**filter):
        return [
            each["type"] for each in api.query("events", "nodes { type }", filter=filter)["nodes"]
        ]

    (newest,) = api.query("events", "nodes { actor }", first=1)["nodes"]
    assert types(**newest) == ["customer.updated"]
    assert types(objectId=invoice) == ["invoice.created"]
    assert types(customerId=ada) == shop.list(ada, "events", "type")[::-1]
    early = {"lt": "2026-01-31T10:00:00Z"}
    assert types(created=early) == ["customer.created"] * 2
    assert types(created=early, customerId=ada) == ["customer.created"]
    own = f'events(filter: {{objectId: "{invoice}"}}) {{ totalCount }}'
    assert api.customer(ada, own) == {"events": {"totalCount": 1}}


def test_a_null_or_empty_operand_is_an_error(api):
    for filter in ({"customerId": None}, {"created": {}}, {"created": {"gt": None}}):
        assert api.query_error("events", "totalCount", filter=filter)[0] == "BAD_USER_INPUT"
