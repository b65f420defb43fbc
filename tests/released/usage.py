"""What users keep outside a database, made by the command line and HTTP alone.

Starts from a format's stored database, and writes to the folder named for its kind:

    database.dump            the database, with more keys and customers
    requests.json            cursors and credentials, each with its answer
    export.{jsonl,csv,xlsx}  exports of that database
    backup.db                its backup
    keyless.csv, erased.csv  files that were imported into it; the people in one were then erased
"""

import json

from tests.released import dumps
from tests.released.answers import ask
from tests.released.folders import store, stored
from tests.support.clients import Api, Clock, running_gateway
from tests.support.processes import create_key, gateway_command

EXPORTS = ["export.jsonl", "export.csv", "export.xlsx"]
IMPORTS = {
    # Such a row is known by a hash of its values, so these have values of every type.
    "keyless.csv": (
        "name,phone,description,address_city,address_country,balance,currency,tax_exempt,"
        "enabled,preferred_locales,metadata.tier,created\n"
        "Émile,+33155550100,=1+1,Paris,FR,-250,eur,exempt,false,fr,007,2025-03-04T05:06:07Z\n"
        "bo,,,,,,,,,,,\n"
    ),
    "erased.csv": "id,name,email\n,Known by email,Gone@Example.com\n77,Known by external ID,\n",
}
# Ties, capitals, accents and gaps, where an order is most easily changed.
PEOPLE = [
    {"name": "Bo", "email": "b@example.com", "externalIds": {"crm": "1"}},
    {"name": "Bo", "email": "B@example.com", "description": 'Two\n"lines", quoted'},
    {"email": "a@example.com", "preferredLocales": ["sv", "en"]},
    {"tags": ["VIP", "a, b"], "marketingConsent": {"sms": {"state": "PENDING", "source": "web"}}},
]


def _command(url, *arguments):
    done = gateway_command(url, *arguments)
    assert done.returncode == 0, done.stderr


def _add_customers(api, clock):
    by_email = api.query("customers", "nodes { id }", email="Gone@Example.com")["nodes"][0]
    by_id = api.query("customerByExternalId", "id", system="erased", value="77")
    for customer in (by_email, by_id):
        api.write("customerErase", id=customer["id"])
    ids = []
    for fields in PEOPLE:
        clock.advance(seconds=1, microseconds=1)
        ids.append(api.create(**fields))
    clock.advance(seconds=1)
    for amount in (1, 2, 3, 4):
        api.write("balanceAdjust", customer=ids[0], amount=amount, currency="usd")
    twin = api.create(name="Twin", tags=["merged"], balance=-7, externalIds={"twin": "1"})
    api.write("customerMerge", id=twin, into=ids[1])
    return ids[0]


def _pages(api, around, field, arguments="", step=1):
    """The pages on both sides of a list's cursors. `around` is the selection that has the list."""

    def document(*lists):
        return around % " ".join(
            f"{alias}: {field}({paging} {arguments}) {{ {selection} }}"
            for alias, paging, selection in lists
        )

    found = api(document(("list", "first: 100", "edges { cursor }")))
    while "edges" not in found:
        (found,) = found.values()
    assert len(found["edges"]) > 3
    page = "nodes { id } pageInfo { hasNextPage hasPreviousPage }"
    both = "query($cursor: String) " + document(
        ("after", "first: 3, after: $cursor", page), ("before", "last: 3, before: $cursor", page)
    )
    return [
        ask(api.http, api.credential, both, cursor=edge["cursor"])
        for edge in found["edges"][::step]
    ]


def _sorts(api, enum):
    found = api(f'{{ __type(name: "{enum}") {{ enumValues {{ name }} }} }}')
    return [value["name"] for value in found["__type"]["enumValues"]]


def _cursors(api, id):
    nested = f'{{ customer(id: "{id}") {{ %s }} }}'
    requests = [
        *(
            request
            for field, enum in (("customers", "CustomerSort"), ("invoices", "InvoiceSort"))
            for sort in _sorts(api, enum)
            for request in _pages(api, "{ %s }", field, f"sort: {sort}")
        ),
        *_pages(api, nested, "balanceTransactions"),
        *_pages(api, nested, "events"),
        *_pages(api, "{ %s }", "events", step=15),
    ]
    assert not any(request["errors"] for request in requests)
    return requests


def _credentials(http, credentials, id):
    """What each may see and do, and what it may not."""
    documents = [
        "{ customers(first: 100) { nodes { id livemode } } }",
        "{ invoices { nodes { id } } }",
        "{ webhookEndpoints { nodes { id } } }",
        "{ viewer { id name balanceTransactions { nodes { id } } } }",
        # Changes nothing, so the requests can be asked in any order.
        f'mutation {{ customerUpdate(id: "{id}", input: {{}}) {{ userErrors {{ code }} }} }}',
        'mutation { addressDelete(id: "cusadr_none") { userErrors { code } } }',
    ]
    requests = [ask(http, each, document) for each in credentials for document in documents]
    assert not any("GRAPHQL_VALIDATION_FAILED" in request["errors"] for request in requests)
    return requests


def _requests(url):
    key, live = create_key(url), create_key(url, "--live")
    scoped, revoked = create_key(url, "--scope", "customers:read"), create_key(url)
    _command(url, "keys", "revoke", revoked)
    clock = Clock()
    with running_gateway(url, clock) as gateway:
        api, live_api = Api(gateway.http, key), Api(gateway.http, live)
        id = _add_customers(api, clock)
        live_ids = [live_api.create(name=f"Live {number}") for number in range(4)]
        issued = api.token(id), api.token(id, allow=["ADDRESSES"]), live_api.token(live_ids[0])
        tokens = [each.credential for each in issued]
        return {
            "cursors": [*_cursors(api, id), *_pages(live_api, "{ %s }", "customers")],
            "credentials": _credentials(gateway.http, [key, live, scoped, revoked, *tokens], id),
        }


def store_usage(folder, url, scratch, cluster):
    """`url` names a database with no tables."""
    kind = dumps.kind_of(url)
    dumps.load(url, stored(folder, f"{kind}.dump"))
    for name, text in IMPORTS.items():
        (scratch / name).write_text(text, "utf-8")
        _command(url, "import", scratch / name)
    requests = _requests(url)
    for name in EXPORTS:
        _command(url, "export", scratch / name)
    _command(url, "backup", scratch / "backup.db")
    for name in [*IMPORTS, *EXPORTS, "backup.db"]:
        store(folder / kind, name, (scratch / name).read_bytes())
    store(folder / kind, "requests.json", json.dumps(requests).encode())
    store(folder / kind, "database.dump", dumps.dump(url, cluster))
