import pytest

from tests.support.clients import at_once
from tests.support.processes import running_server

UPSERT = """mutation($by: CustomerKey!, $input: CustomerInput!, $key: String) {
  customerUpsert(by: $by, input: $input, idempotencyKey: $key) {
    created customer { id } userErrors { code }
  }
}"""
KEYS = [
    {"id": "u_1"},
    {"email": "Ada@example.com"},
    {"externalId": {"system": "app", "value": "1"}},
]


@pytest.mark.parametrize("unique", [False, True])
def test_racing_upserts_make_one_customer_for_each_kind_of_key(start, unique):
    apis = [start(unique_emails=unique).api() for _ in range(2)]
    for by in KEYS:
        payloads = at_once(
            lambda n, by=by: apis[n % 2](UPSERT, by=by, input={"metadata": {f"k{n}": "v"}}),
            range(8),
        )
        outcomes = [payload["customerUpsert"] for payload in payloads]
        assert sorted(outcome["created"] for outcome in outcomes) == [False] * 7 + [True]
        (id,) = {outcome["customer"]["id"] for outcome in outcomes}
        assert len(apis[0].customer(id, "metadata")["metadata"]) == 8
    assert len(apis[0].names()) == 3
    assert len(apis[0].names(query="ada@example")) == 1


def test_an_email_matches_in_any_case_and_several_are_ambiguous(api):
    id = api.create(email="Élodie@example.com")
    by = {"email": " élodie@EXAMPLE.com"}
    assert api.write("customerUpsert", "id email", by=by, input={}) == {
        "id": id,
        "email": "Élodie@example.com",
    }
    api.create(email="élodie@example.com")
    assert api.refusal("customerUpsert", by=by, input={}) == ["AMBIGUOUS by.email"]


def test_a_key_is_exactly_one_usable_thing(api):
    api.write("customerDelete", id=api.write("customerCreate", id="gone", input={})["id"])
    for by, fault in [
        ({}, "INVALID by"),
        (KEYS[0] | KEYS[1], "INVALID by"),
        ({"email": ""}, "REQUIRED by.email"),
        ({"email": "ada"}, "INVALID by.email"),
        ({"id": "in_1"}, "INVALID by.id"),
        ({"id": "gone"}, "INVALID_STATE by.id"),
        ({"externalId": {"system": "app", "value": ""}}, "REQUIRED by.externalId"),
    ]:
        assert api.refusal("customerUpsert", by=by, input={}) == [fault]


def test_a_replayed_upsert_still_says_that_it_created(api):
    first, again = (api(UPSERT, by=KEYS[0], input={}, key="k") for _ in range(2))
    assert first == again and again["customerUpsert"]["created"]


def test_unique_emails_hold_under_a_race_and_until_erasure(start):
    apis = [start(unique_emails=True).api() for _ in range(2)]
    spellings = ["straße@example.com", "STRASSE@example.com"]
    outcomes = at_once(
        lambda n: apis[n % 2].attempt("customerCreate", input={"email": spellings[n // 4]}),
        range(8),
    )
    (id,) = [outcome["customer"]["id"] for outcome in outcomes if outcome["customer"]]
    api, taken = apis[0], {"email": spellings[0]}
    api.update(id, email=spellings[1].lower())
    api.write("customerDelete", id=id)
    assert api.refusal("customerUpdate", id=api.create(), input=taken) == ["TAKEN input.email"]
    api.write("customerErase", id=id)
    assert api.create(**taken)


def test_existing_duplicates_are_named_at_start_by_id(api, database_url, tmp_path):
    ids = [api.create(email=email) for email in ("a@example.com", "A@example.com", "b@example.com")]
    with (
        (tmp_path / "log").open("w") as log,
        running_server(database_url, stderr=log, unique_emails=True) as server,
    ):
        server.api(api.credential).update(ids[0], name="Still editable")
    said = (tmp_path / "log").read_text()
    assert f"2 test-mode customers share one: {ids[0]}, {ids[1]}\n" in said
    assert "example.com" not in said


@pytest.mark.parametrize(
    ("by", "given", "field"),
    [
        (KEYS[1], {"email": None}, "email"),
        (KEYS[1], {"email": ""}, "email"),
        (KEYS[1], {"email": "grace@example.com"}, "email"),
        (KEYS[2], {"externalIds": {"app": None}}, "externalIds.app"),
        (KEYS[2], {"externalIds": {"app": ""}}, "externalIds.app"),
        (KEYS[2], {"externalIds": {"app": "2"}}, "externalIds.app"),
    ],
)
def test_no_customer_is_created_without_its_key_but_one_may_give_it_up(api, by, given, field):
    assert api.refusal("customerUpsert", by=by, input=given) == [f"INVALID input.{field}"]
    assert api.names() == []
    created = api.write("customerUpsert", by=by, input={})
    assert api.write("customerUpsert", by=by, input=given) == created


def test_the_input_may_repeat_the_key_and_add_others(api):
    given = {"email": " ada@EXAMPLE.com"}
    assert api.write("customerUpsert", "email", by=KEYS[1], input=given) == {
        "email": "ada@EXAMPLE.com"
    }
    given = {"externalIds": {"app": "1", "crm": "7"}}
    assert api.write("customerUpsert", "externalIds", by=KEYS[2], input=given) == given
