import pytest

from tests.support.databases import sql

FULL = [f"tag {number}" for number in range(250)]


def test_tags_are_trimmed_and_the_first_spelling_is_kept(api):
    id = api.create(tags=[" VIP ", "Straße", "vip", "STRASSE", "a, b"])
    assert api.customer(id, "tags") == {"tags": ["VIP", "Straße", "a, b"]}
    assert api.update(id, "tags", tags=["vip"]) == {"tags": ["vip"]}
    assert api.update(id, "tags", tags=None) == {"tags": []}


def test_adding_and_removing_ignore_case_and_leave_the_rest(api):
    id = api.create(tags=["VIP", "Old"])
    assert api.update(id, "version", addTags=["vip"], removeTags=["absent"]) == {"version": 1}
    assert api.update(id, "tags", addTags=["New", "Both"], removeTags=["OLD", "both"]) == {
        "tags": ["VIP", "New"]
    }
    (event,) = api.query("events", "nodes { data previousAttributes }", first=1)["nodes"]
    assert event["data"]["tags"] == ["VIP", "New"]
    assert event["previousAttributes"] == {"tags": ["VIP", "Old"]}
    assert api.update(id, "tags", tags=["A"], addTags=["B"]) == {"tags": ["A", "B"]}


def test_the_limits(start):
    api = start(max_list_length=300).api()
    longest = "".join(chr(0x1D160 + number % 5) for number in range(255))  # longer when normalized
    id = api.create(tags=[*FULL[1:], longest])
    for given, expected in [
        ({"tags": [*FULL, "more"]}, "TOO_MANY input.tags"),
        ({"addTags": ["more"]}, "TOO_MANY input.addTags"),
        ({"tags": ["a", "x" * 256]}, "TOO_LONG input.tags.1"),
        ({"tags": [" "]}, "REQUIRED input.tags.0"),
        ({"tags": ["a\nb"]}, "INVALID input.tags.0"),
        ({"removeTags": ["a\0"]}, "INVALID input.removeTags.0"),
    ]:
        assert api.refusal("customerUpdate", id=id, input=given) == [expected]
    assert api.update(id, "tags version", addTags=["more"], removeTags=[longest]) == {
        "tags": [*FULL[1:], "more"],
        "version": 2,
    }


def test_erasure_reaches_tags_and_their_index(api, database_url):
    id = api.create(tags=["Diabetic"])
    assert len(sql(database_url, "SELECT 1 FROM customer_tags")) == 1
    assert api.write("customerErase", "tags", id=id) == {"tags": []}
    assert sql(database_url, "SELECT 1 FROM customer_tags") == []


@pytest.mark.parametrize(
    ("cell", "tags"),
    [
        ("VIP, early adopter,,vip", ["VIP", "early adopter"]),
        ("one\ntwo", ["one", "two"]),
        ('[ ""a, b"" ]', ["a, b"]),
        ("[]", []),
        ("[draft]", ["[draft]"]),
    ],
)
def test_a_cell_of_tags(load, everyone, cell, tags):
    load(f'Email,Tags\nada@example.com,"{cell}"\n')
    assert everyone("tags") == [tags]
