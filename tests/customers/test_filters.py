import random
import unicodedata
from datetime import timedelta

import pytest

from gateway.clock import rfc3339
from gateway.storage import database
from tests.support.databases import sql
from tests.support.processes import running_server

BY_EMAIL = "query($e: String) { customers(filter: {email: {equals: $e}}) { totalCount } }"


def test_a_null_or_missing_operand_is_an_error_and_never_everyone(api):
    api.create()
    assert api.error(BY_EMAIL)[0] == api.error(BY_EMAIL, e=None)[0] == "BAD_USER_INPUT"
    for wrong in (
        {"ids": None},
        {"not": None},
        {"created": {}},
        {"or": [{"metadata": {"k": None}}]},
    ):
        assert api.query_error("customers", "totalCount", filter=wrong)[0] == "BAD_USER_INPUT"
    for nul in ({"name": {"contains": "abc\0"}}, {"metadata": {"\0": "v"}}, {"ids": ["\0", "a"]}):
        assert "NUL" in api.query_error("customers", "totalCount", filter=nul)[1]


def test_wildcards_are_literal_and_case_is_folded_beyond_ascii(api):
    api.create(name="x", email="axb@example.com")
    api.create(name="under", email="a_b@example.com")
    api.create(name="É", email="Élodie@Example.com")
    assert api.names(filter={"email": {"contains": "a_b"}}) == ["under"]
    assert api.names(filter={"email": {"contains": "%"}}) == []
    assert api.names(filter={"email": {"equals": "e\u0301lodie@example.com"}}) == ["É"]
    assert api.names(filter={"email": {"equals": "elodie@example.com"}}) == []


def test_a_time_with_an_offset_means_the_same_instant(api):
    api.create(name="nine")
    assert api.names(filter={"created": {"gte": "2026-01-31T11:00:00+02:00"}}) == ["nine"]
    assert api.names(filter={"created": {"gt": "2026-01-31T11:00:00+02:00"}}) == []


def test_deleted_customers_show_only_to_a_test_of_deleted(api):
    api.create(name="here")
    api.write("customerDelete", id=api.create(name="gone"))
    assert api.names(filter={"not": {"name": {"equals": "x"}}}) == ["here"]
    assert api.names(filter={"deleted": True}) == api.names(query="deleted:true") == ["gone"]


def test_sorts_put_null_last_and_refuse_each_others_cursors(api, clock):
    ids = [api.create(name=name) for name in (None, "Zed", None, "émile", None, "Adam", None)]

    def order(sort):
        return [
            ids.index(n["id"]) for n in api.query("customers", "nodes { id }", sort=sort)["nodes"]
        ]

    assert order("NAME_ASC") == [5, 3, 1, 0, 2, 4, 6]
    assert order("NAME_DESC") == [1, 3, 5, 6, 4, 2, 0]
    clock.advance(seconds=1)
    api.update(ids[2], phone="1")
    assert order("UPDATED_DESC") == order("UPDATED_ASC")[::-1] == [2, 6, 5, 4, 3, 1, 0]
    cursor = api.query("customers", "pageInfo { endCursor }")["pageInfo"]["endCursor"]
    for sort in ("CREATED_ASC", "UPDATED_DESC"):
        assert (
            "sort order" in api.query_error("customers", "totalCount", sort=sort, after=cursor)[1]
        )


def test_the_largest_filter_runs_and_a_larger_one_is_refused(api):
    test = {"name": {"contains": "abc"}, "metadata": {"k": "v"}}
    deep = test
    for _ in range(11):
        deep = {"enabled": True, "or": [test, deep]}
    assert api.names(filter=deep) == []
    for filter in ({"not": deep}, {"or": [test] * 51}):
        assert api.query_error("customers", "totalCount", filter=filter)[0] == "LIMIT_EXCEEDED"


def test_without_pg_trgm_search_is_correct_and_says_so_once(postgresql_databases, tmp_path):
    url = postgresql_databases.create()
    sql(url, "DROP EXTENSION IF EXISTS pg_trgm CASCADE")
    with (tmp_path / "log").open("w") as log, running_server(url, "dev", stderr=log) as server:
        assert server.api().names(query='name~"da exam"') == ["Ada Example"]
    assert (tmp_path / "log").read_text().count("pg_trgm could not be installed") == 1
    postgresql_databases.drop(url)


PIECES = [
    *"abAB _%!\\'\"",
    "ß",
    "SS",
    "É",
    "e\u0301",
    "e",
    "İ",
    "ı",
    "Σ",
    "ς",
    "ﬁ",
    "山",
    "😀",
    "abc",
]


def folded(text):
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", text).casefold())


def holds(row, name, test):
    if name in ("and", "or"):
        return {"and": all, "or": any}[name](passes(row, each) for each in test)
    if name == "not":
        return not passes(row, test)
    if name == "metadata":
        held = {key: folded(value) for key, value in row[name].items()}
        return all(held.get(key) == folded(value) for key, value in test.items())
    if name == "ids":
        return row["id"] in test
    if not isinstance(test, dict):
        return row[name] == test
    ((operator, operand),), value = test.items(), row[name]
    if name == "created":
        return getattr(value, f"__{operator.replace('te', 'e')}__")(operand)
    if operator == "isNull" or value is None:
        return operator == "isNull" and operand == (value is None)
    if operator == "in":
        return folded(value) in map(folded, operand)
    method = {"equals": "__eq__", "contains": "__contains__"}.get(operator, operator.lower())
    return getattr(folded(value), method)(folded(operand))


def passes(row, filter):
    return all(holds(row, name, test) for name, test in filter.items())


@pytest.mark.parametrize("few", [1000, 1], ids=["rare values", "common values"])
def test_random_filters_equal_a_plain_evaluation(api, clock, monkeypatch, few):
    monkeypatch.setattr(database, "NARROW_TO_ROWS", few)
    chance = random.Random(few)

    def text():
        return "".join(chance.choices(PIECES, k=chance.randint(1, 6)))

    def maybe(value):
        return value if chance.random() < 0.75 else None

    rows = []
    for _ in range(30):
        clock.now += timedelta(seconds=chance.randint(0, 1))
        mailbox = "".join(letter for letter in text() if letter not in ' "')
        row = {
            "name": maybe(text()),
            "phone": maybe(text()),
            "email": maybe(f"x{mailbox}@example.com"),
            "type": maybe(chance.choice(["INDIVIDUAL", "BUSINESS"])),
            "enabled": chance.random() < 0.5,
            "metadata": {key: chance.choice(["ß", "SS", "é"]) for key in "km" if maybe(True)},
        }
        country = maybe(text())
        id = api.create(**row, address={"country": country})
        rows.insert(0, row | {"id": id, "country": country, "created": rfc3339(clock.now)})

    def filter(depth):
        row = chance.choice(rows)
        name = chance.choice([*row, "name", "email", *["and", "or", "not"] * depth])
        if name in ("and", "or"):
            return {name: [filter(depth - 1) for _ in range(chance.randint(0, 3))]}
        if name == "not":
            return {name: filter(depth - 1)}
        if name == "id":
            return {"ids": [each["id"] for each in chance.sample(rows, chance.randint(0, 3))]}
        if name == "created":
            return {name: {chance.choice(["gt", "gte", "lt", "lte"]): row[name]}}
        if name in ("type", "enabled", "metadata"):
            return {name: "BUSINESS" if row[name] is None else row[name]}
        whole = chance.choice([str.upper, str.lower, str])(row[name] or text())
        cut = chance.randint(0, len(whole))
        tests = {
            "equals": whole,
            "in": [whole, text()][: chance.randint(0, 2)],
            "startsWith": whole[:cut],
            "endsWith": whole[cut:],
            "contains": whole[cut // 2 : cut + 2],
            "isNull": chance.random() < 0.5,
        }
        return {name: dict([chance.choice(list(tests.items()))])}

    for _ in range(300):
        chosen = filter(2) | (filter(1) if chance.random() < 0.3 else {})
        found = api.query("customers", "nodes { id }", first=100, filter=chosen)["nodes"]
        assert [node["id"] for node in found] == [r["id"] for r in rows if passes(r, chosen)], (
            chosen
        )
