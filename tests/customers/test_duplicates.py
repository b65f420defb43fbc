import csv

import pytest

from gateway.writes.formats import LONG_TEXT
from tests.benchmark import people
from tests.support.duplicates import DUPLICATES, HOME, LOOKALIKES

MATCH = "customer { id } score reasons"
ADA = {"name": "Ada Lovelace", "email": "ada@one.test"}


def by_id(found):
    return {each["customer"]["id"]: (each["score"], "; ".join(each["reasons"])) for each in found}


def duplicates(api, id):
    return by_id(api.customer(id, f"duplicates {{ {MATCH} }}")["duplicates"])


def matches(api, first=5, **input):
    return by_id(api.query("customerMatches", MATCH, input=input, first=first))


def scanned(command):
    rows = csv.DictReader(command("duplicates", "-").stdout.splitlines())
    return {(row["id"], row["duplicate_id"]): row["reasons"] for row in rows}


def store(gateway, url, rows):
    gateway.run(people.store, url, rows)


def check_duplicate(api, pair, reasons):
    one = api.create(**pair[0])
    typed = matches(api, **pair[1])
    other = api.create(**pair[1])
    for found, id in ((typed, one), (duplicates(api, other), one), (duplicates(api, one), other)):
        assert id in found, pair
        assert found[id][0] >= 0.5 and found[id][1] == reasons, (pair, found)
    return one, other


def check_lookalike(api, pair):
    ids = [api.create(**each) for each in pair]
    for id in ids:
        assert all(score < 0.5 for score, _ in duplicates(api, id).values()), pair
    return ids


def test_pairs_among_hundreds(gateway, api, command, database_url):
    store(gateway, database_url, map(people.person, range(300)))
    expected = {check_duplicate(api, pair, reasons): reasons for reasons, pair in DUPLICATES}
    for pair in LOOKALIKES:
        check_lookalike(api, pair)
    assert scanned(command) == expected


def test_pairs_by_themselves(gateway, api, command):
    for reasons, pair in [*DUPLICATES, *((None, pair) for pair in LOOKALIKES)]:
        ids = check_duplicate(api, pair, reasons) if reasons else check_lookalike(api, pair)
        assert scanned(command) == ({ids: reasons} if reasons else {}), pair
        for id in ids:
            api.write("customerDelete", id=id)


def test_a_third_copy_does_not_make_an_email_common(api):
    ids = {api.create(email="ada@one.test") for _ in range(4)}
    assert {id for id, (score, _) in matches(api, **ADA).items() if score >= 0.5} == ids


def test_a_rare_value_counts_for_more(gateway, api, database_url):
    town = {"line1": None, "city": "Leeds"}
    crowd = [{"name": f"{n} Okafor", "address": town} for n in range(60)]
    store(gateway, database_url, [people.person(n) | each for n, each in enumerate(crowd)])

    def score(name, city):
        id = api.create(name=name, address={"city": city})
        return matches(api, name=name, address={"city": city})[id][0]

    rare = score("Ines Quist", "Ripon")
    assert rare > score("Tova Okafor", "Selby")
    assert rare > score("Runa Ekdal", "Leeds")


def test_a_near_miss_counts_for_less_and_comes_later(api):
    names = ("Ada Lovelcae", "Ada Lovelace")
    near, hit = (api.create(name=name, address={"city": "Ripon"}) for name in names)
    typed = {"name": "Ada Lovelace", "address": {"city": "Ripon"}}
    found = matches(api, **typed)
    assert list(found) == [hit, near] and found[hit][0] > found[near][0]
    assert list(matches(api, 1, **typed)) == [hit]
    assert matches(api, 0, **typed) == {}


def test_the_same_email_is_shown_under_another_name(api):
    id = api.create(**ADA)
    score, reasons = matches(api, name="Felix Stone", email=ADA["email"])[id]
    assert score < 0.2 and reasons == "same email"


def test_only_listed_customers_of_the_mode_take_part(gateway, api, command):
    kept, twin, deleted, merged = (api.create(**ADA) for _ in range(4))
    api.write("customerDelete", id=deleted)
    api.write("customerMerge", id=merged, into=kept)
    clock = api.write("testClockCreate", frozenTime="2026-01-01T00:00:00Z")["id"]
    on_clock = api.write("customerCreate", input=ADA, testClock=clock)["id"]
    gateway.api(live=True).create(**ADA)
    assert list(matches(api, **ADA)) == [kept, twin]
    assert list(duplicates(api, kept)) == [twin]
    assert duplicates(api, on_clock) == {}
    assert list(scanned(command)) == [(kept, twin)]


def test_tax_ids_count_only_for_a_caller_that_may_read_them(gateway, api, command):
    one, other = (api.create(name=name) for name in ("Initech GmbH", "Initech Software"))
    for id, value in ((one, "DE136695976"), (other, "DE 136 695 976")):
        api.write("taxIdCreate", customer=id, input={"type": "eu_vat", "value": value})
    score, reasons = duplicates(gateway.api("customers:read", "billing:read"), one)[other]
    assert score >= 0.5 and reasons == "similar name; same tax ID"
    assert scanned(command) == {(one, other): reasons}
    assert duplicates(gateway.api("customers:read"), one) == {}


def test_a_token_and_a_key_without_the_scope_are_refused(gateway, api):
    id = api.create(**ADA)
    for caller in (api.token(id), gateway.api("billing:read")):
        assert caller.query_error("customerMatches", "score", input=ADA)[0] == "FORBIDDEN"
        assert caller.query_error("customer", "duplicates { score }", id=id)[0] == "FORBIDDEN"


@pytest.mark.parametrize("executor", ["compiled", "reference"])
def test_odd_input(start, executor):
    api = start(executor=executor).api()
    assert matches(api, **ADA) == {}
    id = api.create(**ADA, address=HOME)
    assert matches(api) == matches(api, name=None, email=None, phone=None, address=None) == {}
    for text in ("", " ", "@", "+@", "%_\\'", "Mr", "李", "😀", "²", "a " * 200, "9" * LONG_TEXT):
        address = dict.fromkeys(("line1", "line2", "city", "postalCode", "country"), text)
        assert matches(api, name=text, email=text, phone=text, address=address) == {}, text
        assert list(matches(api, **ADA, phone=text, address=address)) == [id], text
    for input, first, code in (
        ({"name": "a\0"}, 5, "BAD_USER_INPUT"),
        ({"address": {"city": "a" * (LONG_TEXT + 1)}}, 5, "LIMIT_EXCEEDED"),
        (ADA, -1, "BAD_USER_INPUT"),
    ):
        assert api.query_error("customerMatches", "score", input=input, first=first)[0] == code
