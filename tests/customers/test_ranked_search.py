import pytest

from gateway.customers.ranking import names


def found(api, text, **arguments):
    matches = api.query("customerSearch", "customer { name }", text=text, **arguments)
    return [match["customer"]["name"] for match in matches]


def add(api, *names):
    return [api.create(name=name) for name in names]


@pytest.mark.parametrize("executor", ["compiled", "reference"])
def test_exact_beats_word_beats_prefix_beats_part_beats_near(start, executor):
    api = start(executor=executor).api()
    for name in ("Markus Roe", "Mark", "Mary Major", "Bob", "Mark Twain", "Denmark Trading"):
        api.create(name=name, description=name.upper())
    matches = api.query("customerSearch", "customer { description } score reasons", text="mark")
    assert [
        (each["customer"]["description"], int(each["score"] * 5), *each["reasons"])
        for each in matches
    ] == [
        ("MARK", 5, "same name"),
        ("MARK TWAIN", 4, "whole word in name"),
        ("MARKUS ROE", 3, "start of a word in name"),
        ("DENMARK TRADING", 2, "part of name"),
        ("MARY MAJOR", 1, "name with 1 typo"),
    ]


def test_the_order_is_fixed_and_a_shorter_list_is_its_start(api):
    expected = ["Li", "Li Bo", "LI NA", "Li Na", "Lisa Li", "Lina Roe", "Acme - Berlin"]
    add(api, *(expected[place] for place in (3, 6, 0, 5, 2, 4, 1)))
    for first in range(len(expected) + 1):
        assert found(api, "Li", first=first) == expected[:first]


def test_the_same_tag_beats_any_number_of_whole_words(api):
    api.create(name="Ada", tags=["Gold"])
    add(api, "Gold Roe", "Gold Poe")
    assert found(api, "gold", first=1) == ["Ada"]


def test_a_common_name_does_not_crowd_out_a_better_one(api, monkeypatch):
    monkeypatch.setattr(names, "_MOST_CUSTOMERS", 3)
    add(api, *["Ada Alexandrina Roe"] * 4, "Ada Roe", "Ada Alexandrina Roe")
    assert found(api, "ada", first=1) == ["Ada Roe"]


def test_typos(api):
    add(api, "Ada Example", "Christopher Wojciechowski", "Иван Петров", "José Núñez", "Tom Fox")
    api.create(name="Mailed", email="bookkeeping@firm.test")
    for name, texts in {
        "Ada Example": ["Exmaple", "xeample", "Exmple", "Exaample", "Ezample", "exmaple ada"],
        "Christopher Wojciechowski": ["Chirstophre", "Kristopher", "cristopher wojceichowsky"],
        "Иван Петров": ["ПЕТРОВ", "Петорв", "Питров", "ивна петров"],
        "José Núñez": ["jose nunez", "nunze"],
        "Mailed": ["bookkeepnig"],
    }.items():
        for text in texts:
            assert found(api, text) == [name], text
    for too_far in ("Exmapel", "Chirstpohre", "Fix", "Ada Fox"):
        assert found(api, too_far) == [], too_far


def test_identifiers_are_searched_as_the_scopes_allow(gateway, api, shop):
    fields = {"name": "Ada", "invoicePrefix": "ZYX", "address": {"postalCode": "SW1A 1AA"}}
    id = api.write(
        "customerCreate",
        id="cus_Lovelace",
        input=fields,
        paymentMethod=shop.card(),
        taxIds=[{"type": "eu_vat", "value": "DE123456788"}],
    )["id"]
    shop.due(shop.draft(id))
    billing, plain = gateway.api("customers:read", "billing:read"), gateway.api("customers:read")
    for text, reason in {
        "de 123 456 788": "same tax ID",
        "zyx-0001": "same invoice number",
        "4242": "same last four digits of a card",
        "**** 4242": "same last four digits of a card",
    }.items():
        assert billing.query("customerSearch", "reasons", text=text) == [{"reasons": [reason]}]
        assert found(plain, text) == []
    assert found(plain, "sw1a1aa") == found(plain, id) == ["Ada"]
    assert api.token(id).query_error("customerSearch", "score", text="Ada")[0] == "FORBIDDEN"


def test_only_listed_customers_of_this_mode_are_found(gateway, api):
    fields = {"name": "Ada Example", "address": {"postalCode": "10115"}, "tags": ["vip"]}
    kept, deleted, erased = (api.create(**fields) for _ in range(3))
    api.write("customerDelete", id=deleted)
    api.write("customerErase", id=erased)
    clock = api.write("testClockCreate", frozenTime="2026-01-01T00:00:00Z")["id"]
    api.write("customerCreate", input=fields, testClock=clock)
    gateway.api(live=True).create(**fields)
    for text in ("Ada Example", "Exmaple", "xampl", "10115", "vip"):
        matches = api.query("customerSearch", "customer { id }", text=text)
        assert matches == [{"customer": {"id": kept}}], text
    assert found(api, deleted) == found(api, erased) == []


def test_a_renamed_customer_is_found_by_the_new_name_only(api):
    api.update(api.create(name="Ada Byron"), name="Ada Lovelace")
    assert found(api, "Lovelcae") == ["Ada Lovelace"]
    assert found(api, "Byron") == found(api, "Byorn") == []


def test_odd_text_is_never_an_error(api):
    api.write("customerCreate", id="cus_1", input={"name": "Ada Example"})
    for text in (
        *("", " ", "\0", "\u200b", "\u0301", '"', "'('", "%", "%%%", "\\", "*", "@", "a@b", "<@>"),
        *("name:", "x OR (", "NEAR(q z)", "😀😀😀😀", "李娜", "\U0010ffff", "\ud7ff" * 4, "١٢٣٤"),
        *("(0)" * 7, "9" * 300, "z" * 10_000, "q w " * 500, "q@xn--.xn--", "ß" * 200),
    ):
        assert found(api, text) == [], text
    assert found(api, "ada\0example") == ["Ada Example"]
    for first in (-1, 101):
        assert api.query_error("customerSearch", "score", text="a", first=first) == (
            "BAD_USER_INPUT",
            "`first` must be from 0 to 100.",
        )
