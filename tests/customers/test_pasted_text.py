"""Text as other programs and keyboards write it."""

import pytest

PEOPLE = {
    "zed": {"name": "Zed McDonald", "phone": "(212) 555-7788", "address": {"country": "US"}},
    "anne": {"name": "Anne-Marie Roy", "email": "amr@example.com"},
    "muhammad": {"name": "مُحَمَّد حسن"},
    "shalom": {"name": "שָׁלוֹם כהן"},
}
FOR_BOTH = {
    "+1 (212) 555\u20117788": "zed",
    "tel:+12125557788": "zed",
    "２１２５５５７７８８": "zed",
    "“Zed McDonald”": "zed",
    "Ｚｅｄ": "zed",
    "mailto:amr@example.com?subject=Hi": "anne",
    "محمد": "muhammad",
    "שלום": "shalom",
}


@pytest.fixture
def ids(api):
    return {key: api.create(**fields) for key, fields in PEOPLE.items()}


def test_a_query_finds_it(api, ids):
    for text, key in FOR_BOTH.items():
        assert api.query("customers", "nodes { id }", query=text)["nodes"] == [{"id": ids[key]}], (
            text
        )


def test_a_search_finds_it_with_no_typo(api, ids):
    for text, key in (FOR_BOTH | {"annemarie": "anne"}).items():
        (match,) = api.query("customerSearch", "score customer { id }", text=text)
        assert match["customer"]["id"] == ids[key] and match["score"] >= 0.4, text
