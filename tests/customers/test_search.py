import pytest

FOUND = {
    # Stripe's language
    'email:"ADA+test@example.com"': "a",
    "email:'mail@example.ch'": "o",
    'name:"ada lovelace"': "a",
    'name:"lovelace ada"': "",
    'name:"love"': "",
    'name~"LOVE"': "a",
    'name:"zoë müller"': "z",
    'name:"zoe"': "",
    r"name:'o\'neil'": "o",
    'phone:"+14155550101"': "a",
    'phone~"555"': "a",
    "phone:null": "zo",
    '-phone:null metadata["plan"]:"PRO"': "a",
    "metadata['plan']:null": "z",
    '-metadata["plan"]:null': "oa",
    'metadata["plan"]:"pr"': "",
    'name~"ada" or name~"müll"': "za",
    '-name~"ada" AND -email~"org"': "o",
    "created:1769850000": "a",
    "created>1769850000": "zo",
    "created<=1769850000": "a",
    # beyond it
    "created>2026-01-31": "zo",
    "created=2026-02-01": "o",
    "created<2026-02-01T10:00:00+01:00": "a",
    '(name~"ada" OR name~"neil") AND type:business': "o",
    'name~"ada" OR name~"neil" type:business': "oa",
    "-(country:de OR taxExempt:exempt) enabled:true": "a",
    "type:null": "za",
    "id:cus_o": "o",
    # a search box
    "": "zoa",
    "o'neil": "o",
    "O’Neil & sons": "o",
    "ada+test@example.com": "a",
    "(415) 555-0101": "a",
    "4155550101": "a",
    "(415": "a",
    '"ada k': "a",
    "zoe MULL": "z",
    "müller -ada": "z",
    "cus_z": "z",
    "cus": "",
    "100%": "",
}


@pytest.fixture
def people(api, clock):
    clock.advance(microseconds=500)
    for letter, fields in {
        "a": {
            "name": "Ada King Lovelace",
            "email": "ada+test@example.com",
            "phone": "+1 415-555-0101",
            "metadata": {"plan": "pro"},
        },
        "o": {
            "name": "O'Neil & Sons",
            "email": "mail@example.ch",
            "type": "BUSINESS",
            "taxExempt": "EXEMPT",
            "metadata": {"plan": "free"},
        },
        "z": {"name": "Zoë Müller", "email": "mail@example.ch.org", "address": {"country": "DE"}},
    }.items():
        api.write("customerCreate", id=f"cus_{letter}", input=fields)
        clock.advance(days=1)

    def search(query, **others):
        nodes = api.query("customers", "nodes { id }", query=query, **others)["nodes"]
        return "".join(node["id"][-1] for node in nodes)

    return search


def test_what_each_query_finds(people):
    assert {query: people(query) for query in FOUND} == FOUND


def test_the_three_arguments_combine(people):
    assert people("mail", filter={"enabled": True}, email="mail@example.ch") == "o"
    assert people("ada", email="mail@example.ch") == ""


def test_a_write_is_searchable_at_once_and_its_old_value_is_not(api, people):
    api.update("cus_a", name="Augusta Byron", metadata={"plan": "max"})
    assert people('byron metadata["plan"]:"max"') == "a"
    assert people('lovelace OR metadata["plan"]:"pro"') == ""


def test_a_mistake_gives_its_position_and_what_was_expected(api):
    for query, words in {
        'nmae:"a"': "position 1: expected one of email, name",
        "name:": "position 6: expected a value",
        'name:"open': "position 6: expected a value (close any quote)",
        'name>"a"': "position 5: expected an operator that name takes",
        'name~"ab"': "position 6: expected at least 3 characters",
        "(type:business": "position 15: expected `)`",
        "type:robot": "position 6: expected individual or business",
        "created>2026-01-31T09:00:00": "position 9: expected Unix seconds",
        "created>99999999999999999999": "position 9: expected Unix seconds",
    }.items():
        code, message = api.query_error("customers", "totalCount", query=query)
        assert (code, words in message) == ("BAD_USER_INPUT", True), message
    for huge in ("-" * 4000 + "a", "a " * 200, "a" * 5001):
        assert api.query_error("customers", "totalCount", query=huge)[0] == "LIMIT_EXCEEDED"


def test_the_last_day_of_all_can_bound_a_query(api):
    api.create(name="Ada")
    bounds = ("<=9999-12-31", "<=9999-12-31T23:59:59Z", ">9999-12-31", ":9999-12-31")
    assert [api.names(query=f"created{each}") for each in bounds] == [["Ada"], ["Ada"], [], []]
