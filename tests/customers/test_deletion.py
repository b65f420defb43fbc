STATE = "deleted deletedAt restorableUntil version"


def test_a_deleted_customer_is_hidden_until_restored(api, clock):
    id = api.create(name="Ada", externalIds={"app": "1"})
    assert api.write("customerDelete", STATE, id=id) == {
        "deleted": True,
        "deletedAt": "2026-01-31T09:00:00Z",
        "restorableUntil": "2026-03-02T09:00:00Z",
        "version": 2,
    }
    assert api.customer(id, "id") is None
    assert api.query("node", "id", id=id) is None
    assert api.query("customerByExternalId", "id", system="app", value="1") is None
    assert api.query("customers", "totalCount") == {"totalCount": 0}
    assert api.query("customer", "name", id=id, includeDeleted=True) == {"name": "Ada"}
    assert api.refusal("customerUpdate", id=id, input={"name": "B"}) == ["INVALID_STATE id"]

    clock.advance(days=29, hours=23)
    assert api.write("customerRestore", "deleted version", id=id) == {
        "deleted": False,
        "version": 3,
    }
    assert api.names() == ["Ada"]


def test_deleting_again_does_not_extend_the_thirty_days(api, clock):
    id = api.create()
    first = api.write("customerDelete", STATE, id=id)
    clock.advance(days=20)
    assert api.write("customerDelete", STATE, id=id) == first
    clock.advance(days=10)
    assert api.refusal("customerRestore", id=id) == ["INVALID_STATE id"]


def test_a_stale_version_stops_a_delete(api):
    id = api.create()
    assert api.refusal("customerDelete", id=id, expectedVersion=7) == [
        "VERSION_CONFLICT expectedVersion"
    ]
    assert api.customer(id, "deleted") == {"deleted": False}
