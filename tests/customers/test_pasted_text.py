import pytest

ADA = {"name": "Ada Example", "email": "ada@example.com"}
PASTED = [
    (
        ADA,
        [
            "Ada Example <ada@example.com>",
            '"Example, Ada" <ada@example.com>',
            "mailto:ada@example.com",
            "Example, Ada",
            "ada@example.com,",
            "ada@example.com\u200b",
        ],
    ),
    ({"name": "Re:Store"}, ["Re:Store", '"Re:Store"']),
    ({"name": "Jane Roe", "businessName": "Zyxcorp Holdings"}, ["Zyxcorp"]),
    ({"name": "Individual", "individualName": "Quentin Poe"}, ["quentin"]),
    ({"name": "Shipped", "shipping": {"name": "Wilma Moe", "address": {"line1": "1"}}}, ["wilma"]),
    ({"name": "External", "externalIds": {"app": "user_4711"}}, ["user_4711"]),
    ({"name": "Tagged", "tags": ["Wholesale"]}, ["wholesale"]),
    ({"name": "German", "phone": "+49 172 9876543"}, ["0172 9876543", "0049 172 9876543"]),
    ({"name": "Local", "phone": "(212) 555-7788", "address": {"country": "US"}}, ["+12125557788"]),
    ({"name": "Books", "email": "info@bücher.example"}, ["info@xn--bcher-kva.example"]),
]


def test_query_and_ranked_search_find_what_was_pasted(api):
    for fields, _ in PASTED:
        api.create(**fields)
    for fields, texts in PASTED:
        for text in texts:
            assert api.names(query=text) == [fields["name"]], text
            best = api.query("customerSearch", "customer { name }", text=text, first=1)
            assert best == [{"customer": {"name": fields["name"]}}], text


def test_an_unknown_field_is_an_error_unless_a_customer_of_this_mode_has_the_words(gateway, api):
    gateway.api(live=True).create(name="Re:Store")
    api.create(**ADA)
    for text in ("Re:Store", "emial:ada@example.com"):
        code, message = api.query_error("customers", "totalCount", query=text)
        assert code == "BAD_USER_INPUT"
        assert "position 1: expected one of email" in message


@pytest.mark.parametrize(
    ("stored", "pasted"),
    [
        ("ada@example.com", "ada@example.com\u200b"),
        ("ada@example.com", "mailto:ada@example.com"),
        ("info@bücher.example", "info@xn--bcher-kva.example"),
        ("info@xn--bcher-kva.example", "info@bücher.example"),
    ],
)
def test_another_spelling_of_an_email_leads_to_the_same_customer(api, stored, pasted):
    same = {"id": api.create(email=stored), "email": stored}
    assert api.query("customerByEmail", "id email", email=pasted) == same
    assert (
        api.write("customerUpsert", "id email", by={"email": pasted}, input={"name": "A"}) == same
    )


def test_spaces_around_a_name_play_no_part_in_its_order(api):
    blank, zed, acme = (api.create(name=name) for name in ("   ", "  Zed ", "Acme"))
    for sort, expected in (("NAME_ASC", [acme, zed, blank]), ("NAME_DESC", [zed, acme, blank])):
        nodes = api.query("customers", "nodes { id }", sort=sort)["nodes"]
        assert [node["id"] for node in nodes] == expected
