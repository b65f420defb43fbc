import base64

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.customers.finding import CustomerSort
from tests.support.databases import sql

PAGE = """edges { cursor node { id } } nodes { id } totalCount
  pageInfo { hasNextPage hasPreviousPage startCursor endCursor }"""


@pytest.fixture
def rows(api):
    """A to F in connection order, all with one timestamp: each name's ID and cursor."""
    for name in "FEDCBA":
        api.create(name=name)
    edges = api.query("customers", "edges { cursor node { id name } }")["edges"]
    return {edge["node"]["name"]: (edge["node"]["id"], edge["cursor"]) for edge in edges}


@pytest.mark.parametrize("deleted", "AB")
def test_a_cursor_outlives_its_row(api, rows, deleted):
    api.write("customerDelete", id=rows[deleted][0])
    assert api.names(first=2, after=rows["B"][1]) == ["C", "D"]


def test_both_ends_and_both_flags(api, rows):
    assert api.names(first=2, before=rows["E"][1]) == ["A", "B"]
    assert api.names(last=2) == ["E", "F"]
    assert api.names(last=2, before=rows["E"][1]) == ["C", "D"]
    flag = "pageInfo { hasPreviousPage }"
    assert api.query("customers", flag, first=2, after=rows["B"][1])["pageInfo"]["hasPreviousPage"]
    page = api.query("customers", flag, last=2, before=rows["C"][1])
    assert not page["pageInfo"]["hasPreviousPage"]


def test_rows_with_one_timestamp_come_once_each(api, rows):
    seen, after = [], None
    for _ in range(7):
        page = api.query("customers", "nodes { name } pageInfo { endCursor }", first=1, after=after)
        seen += [node["name"] for node in page["nodes"]]
        after = page["pageInfo"]["endCursor"]
    assert seen == list("ABCDEF")


def test_ten_by_default_and_at_most_a_hundred(api):
    for number in range(11):
        api.create(name=str(number))
    assert len(api.names()) == 10
    assert api.names(first=0) == []
    for size in ({"first": -1}, {"first": 101}, {"last": -1}, {"last": 2**31 - 1}):
        code, message = api.query_error("customers", "totalCount", **size)
        assert (code, message) == ("BAD_USER_INPUT", f"`{next(iter(size))}` must be from 0 to 100.")


def test_a_cursor_is_opaque_and_belongs_to_its_mode(gateway, api, rows):
    cursor = rows["A"][1]
    assert b"2026" not in base64.urlsafe_b64decode(cursor + "==")
    live = gateway.api(live=True)
    for client, after in (
        (api, "nonsense"),
        (api, ""),
        (api, "é"),
        (api, cursor[1:]),
        (live, cursor),
    ):
        assert client.query_error("customers", "totalCount", after=after)[0] == "BAD_USER_INPUT"


def test_the_email_argument_is_exact(api):
    api.create(name="exact", email="mail@example.ch")
    api.create(name="longer", email="mail@example.ch.org")
    api.create(name="capital", email="Mail@example.ch")
    api.create(name="none")
    assert api.names(email="mail@example.ch") == ["exact"]
    assert api.names(email="") == []
    assert len(api.names(email=None)) == 4


def test_two_connections_at_the_root_both_resolve(api, rows):
    data = api(
        "{ a: customers(first: 1) { nodes { name } } b: customers(last: 1) { nodes { name } } }"
    )
    assert data == {"a": {"nodes": [{"name": "A"}]}, "b": {"nodes": [{"name": "F"}]}}


def test_nothing_is_computed_unless_selected(gateway, api, rows):
    with gateway.statements() as seen:
        api.query("customers", "nodes { id } pageInfo { hasNextPage }", after=rows["B"][1])
    assert len(seen) == 1
    assert "count" not in seen[0].split("FROM")[0].replace("account", "")


def test_nodes_keeps_order_and_gaps(api, rows):
    ids = [rows["B"][0], "cus_none", rows["A"][0], rows["B"][0], ""]
    assert api.query("nodes", "... on Customer { name }", ids=ids) == [
        {"name": "B"},
        None,
        {"name": "A"},
        {"name": "B"},
        None,
    ]


def relay(everyone, alive, first, after, last, before):
    """The specification's algorithm. `everyone` includes deleted rows, to place their cursors."""
    start = -1 if after is None else everyone.index(after)
    stop = len(everyone) if before is None else everyone.index(before)
    window = [id for id in everyone[start + 1 : stop] if id in alive]
    page = window if first is None else window[:first]
    if last is not None:
        page = page[max(0, len(page) - last) :]
    has_next = len(window) > first if first is not None else bool(alive & set(everyone[stop:]))
    earlier = bool(alive & set(everyone[: start + 1]))
    return page, has_next, len(window) > last if last is not None else earlier


sizes = st.none() | st.integers(0, 5)


def in_order(created, sort):
    column, direction = sort.split("_")
    # The sort is stable, so ties stay in the order of insertion, in the same direction.
    rows = created[::-1] if direction == "DESC" else created
    filled = [row for row in rows if row[column] is not None]
    filled.sort(key=lambda row: row[column], reverse=direction == "DESC")
    return [row["id"] for row in filled + [row for row in rows if row[column] is None]]


@settings(max_examples=80)
@given(data=st.data())
def test_a_connection_equals_the_relay_algorithm(api, clock, database_url, data):
    sql(database_url, "DELETE FROM customers")
    sort = data.draw(st.sampled_from([sort for sort in CustomerSort if "UPDATED" not in sort]))
    created = []
    for _ in range(data.draw(st.integers(1, 8))):
        clock.advance(seconds=data.draw(st.integers(-1, 1)))
        name = data.draw(st.sampled_from([None, None, "a", "A", "b", "Z"]))
        balance = data.draw(st.sampled_from([0, 0, -5, 9, 10]))
        id = api.create(name=name, email=name and f"{name}@example.com", balance=balance)
        key = name and name.lower()
        created.append(
            {"id": id, "CREATED": clock.now, "NAME": key, "EMAIL": key, "BALANCE": balance}
        )
    everyone = in_order(created, sort)
    edges = api.query("customers", PAGE, sort=sort)["edges"]
    cursors = {edge["node"]["id"]: edge["cursor"] for edge in edges}
    alive = set(everyone)
    for id in everyone:
        if data.draw(st.integers(0, 3)) == 3:
            alive.remove(api.write("customerDelete", id=id)["id"])

    places = st.none() | st.integers(0, len(everyone) - 1).map(everyone.__getitem__)
    for _ in range(6):
        first, last = data.draw(st.tuples(sizes, sizes).filter(lambda pair: pair != (None, None)))
        after, before = data.draw(places), data.draw(places)
        ids, has_next, has_previous = relay(everyone, alive, first, after, last, before)
        bounds = {"after": cursors.get(after), "before": cursors.get(before), "sort": sort}
        assert api.query("customers", PAGE, first=first, last=last, **bounds) == {
            "edges": [{"cursor": cursors[id], "node": {"id": id}} for id in ids],
            "nodes": [{"id": id} for id in ids],
            "totalCount": len(alive),
            "pageInfo": {
                "hasNextPage": has_next,
                "hasPreviousPage": has_previous,
                "startCursor": cursors[ids[0]] if ids else None,
                "endCursor": cursors[ids[-1]] if ids else None,
            },
        }
