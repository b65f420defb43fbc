import pytest

from gateway.storage.migrate import REVISIONS
from tests.released import dumps, storage
from tests.released.answers import asked_again, holds
from tests.released.folders import HERE, stored, stored_json
from tests.support.clients import Api, running_gateway
from tests.support.databases import sql


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_released_database_opens_whole(blank_database_url, clock, revision):
    url, folder = blank_database_url, HERE / revision
    assert folder.exists(), "run `make release`"
    kind = dumps.kind_of(url)
    then = stored_json(folder, f"{kind}.json")
    assert then["migrations"].items() <= storage.migration_digests().items(), (
        "a released migration was edited"
    )
    dumps.load(url, stored(folder, f"{kind}.dump"))

    assert holds(storage.exported(url), then["export"])
    assert {
        table: sql(url, f"SELECT count(*) FROM {table}")[0][0] for table in then["rows"]
    } == then["rows"]
    with running_gateway(url, clock, max_aliases=2000) as gateway:
        api, (arguments, id) = Api(gateway.http, then["key"]), then["retried"]
        for document, answer in then["answers"].items():
            assert api(document) == answer
        assert api.write("customerCreate", **arguments) == {"id": id}
        assert Api(gateway.http, then["token"]).query("viewer", "id") == {"id": id}


@pytest.mark.parametrize("subject", ["cursors", "credentials"])
def test_released_requests_get_the_same_answers(released_url, files, clock, subject):
    requests = stored_json(files, "requests.json")[subject]
    with running_gateway(released_url, clock) as gateway:
        assert asked_again(gateway.http, requests) == requests


def test_a_cursor_that_cannot_be_read_would_be_seen(released_url, files, clock):
    request = stored_json(files, "requests.json")["cursors"][0]
    request["variables"]["cursor"] = request["variables"]["cursor"][::-1]
    with running_gateway(released_url, clock) as gateway:
        assert asked_again(gateway.http, [request])[0]["errors"] == ["BAD_USER_INPUT"]
