"""What is measured: each work's requests, who serves them, and the ratios to reach."""

from collections.abc import Callable
from dataclasses import dataclass

import orjson

from gateway.customers.finding import CustomerSort
from gateway.customers.tables import Customer
from gateway.storage.records import dump_json
from gateway.text import camel_case
from tests.benchmark.data import customer
from tests.benchmark.rare_filters import RARE
from tests.benchmark.servers import Target

GATEWAY, POSTGRAPHILE, MERCURIUS = Target("gateway"), Target("postgraphile"), Target("mercurius")
REFERENCE, LARGE = Target("reference"), Target("gateway", large=True)
SQLITE, SQLITE_LARGE = Target("gateway", "sqlite"), Target("gateway", "sqlite", large=True)
POSTGRESQL_ALONE, SQLITE_ALONE = Target("alone"), Target("alone", "sqlite")

PLAIN = """id name email phone description created balance currency delinquent invoicePrefix
  taxExempt metadata"""
FIELDS = f"""{PLAIN} address {{ line1 line2 city state postalCode country }}
  invoiceSettings {{ footer customFields {{ name value }} }}"""
# PostGraphile returns a JSON column whole, which is less work than selecting from it.
WHOLE = f"{PLAIN} address invoiceSettings"
PAGE_INFO = "pageInfo { hasNextPage endCursor }"
NEWEST = "orderBy: [CREATED_DESC, SEQ_DESC]"
VISIBLE = "livemode: false, deletedAt: null, testClockId: null"


@dataclass(frozen=True)
class Goal:
    target: Target
    against: Target
    must: float | None = None
    aim: float | None = None


@dataclass(frozen=True)
class Work:
    name: str
    goals: list[Goal]
    document: str
    # From a row's number, and from the server for what only it can supply.
    variables: Callable = lambda n, server: {}
    postgraphile: str | None = None
    postgraphile_variables: Callable | None = None
    writes: bool = False

    @property
    def targets(self):
        return list(dict.fromkeys(t for goal in self.goals for t in (goal.target, goal.against)))

    def body(self, target, server, n):
        if target.program != "postgraphile":
            return {"query": self.document, "variables": self.variables(n, server)}
        variables = self.postgraphile_variables or self.variables
        return {"query": self.postgraphile, "variables": variables(n, server)}


FLAT = [Goal(LARGE, GATEWAY, 0.8, 1), Goal(SQLITE_LARGE, SQLITE)]
READ = [Goal(GATEWAY, POSTGRAPHILE, 1.3, 2), Goal(GATEWAY, MERCURIUS, 1, 1.25), *FLAT]
SEARCH = [Goal(LARGE, GATEWAY, 1 / 3), Goal(SQLITE_LARGE, SQLITE, 1 / 3)]
INDEXED = [*SEARCH]  # the same goals, for works that are far from them and so measured briefly


def edges(fields):
    return f"edges {{ cursor node {{ {fields} }} }}"


def page(arguments, declared=""):
    return f"query{declared} {{ customers({arguments}) {{ {edges(FIELDS)} {PAGE_INFO} }} }}"


def their_page(paging, condition="", declared="", fields=WHOLE):
    arguments = f"{paging}, {NEWEST}, condition: {{{VISIBLE} {condition}}}"
    return f"query{declared} {{ allCustomers({arguments}) {{ {edges(fields)} {PAGE_INFO} }} }}"


STARTS = 2000
_cursors = {}


def varied_cursor(n, server):
    """That of one of the newest customers, as this server spells it."""
    if server.url not in _cursors:
        found = _cursors[server.url] = []
        document = (
            their_page("first: 100, after: $after", "", "($after: Cursor)", "id")
            if server.program == "postgraphile"
            else page("first: 100, after: $after", "($after: String)")
        )
        while len(found) < STARTS:
            variables = {"after": found[-1] if found else None}
            (listed,) = server.ask({"query": document, "variables": variables}).values()
            found += [edge["cursor"] for edge in listed["edges"]]
    return {"after": _cursors[server.url][n % STARTS]}


def page_work(size):
    paging = f"first: {size}, after: $after"
    theirs = their_page(paging, declared="($after: Cursor)")
    return Work(f"Page of {size}", READ, page(paging, "($after: String)"), varied_cursor, theirs)


_near_the_end = {}


def cursor_near_the_end(_, server):
    if server.url not in _near_the_end:
        found = server.ask({"query": "{ customers(last: 21) { pageInfo { startCursor } } }"})
        _near_the_end[server.url] = {"after": found["customers"]["pageInfo"]["startCursor"]}
    return _near_the_end[server.url]


def new_customer(n, _):
    row = customer(n)
    address = {camel_case(name): value for name, value in row["address"].items()}
    given = {name: row[name] for name in ("name", "phone", "description")}
    return {"input": given | {"email": f"@N@{row['email']}", "address": address}}


def new_row(n, _):
    """PostGraphile has no rules, so it is sent the finished row."""
    row = customer(n)
    kept = {name: row[name] for name in ("name", "phone", "description", "address", "created")}
    record = Customer(**kept, id="cus_zzz", email=f"zzz{row['email']}", invoice_prefix="zzz")
    record.updated = record.created
    record.derive()
    values = {camel_case(name): value for name, value in vars(record).items() if value is not None}
    values |= {name: str(values[name]) for name in ("version", "balance", "nextInvoiceSequence")}
    return {"row": orjson.loads(dump_json(values).replace(b"zzz", b"@N@"))}


def search(name, tree):
    document = page("first: 20, filter: $filter", "($filter: CustomerFilter)")
    return Work(f"Search: {name}", SEARCH, document, lambda n, _: {"filter": tree(customer(n))})


WORKS = [
    Work(
        "One by ID",
        READ,
        f"query($id: ID!) {{ customer(id: $id) {{ {FIELDS} }} }}",
        lambda n, _: {"id": customer(n)["id"]},
        f"""query($id: String!) {{
          customerByLivemodeAndId(livemode: false, id: $id) {{ {WHOLE} }}
        }}""",
    ),
    Work(
        "One by email",
        READ,
        page("email: $email", "($email: String)"),
        lambda n, _: {"email": customer(n)["email"]},
        their_page("first: 10", "emailKey: $email", "($email: String)"),
    ),
    page_work(20),
    page_work(100),
    Work(
        "Last page", FLAT, page("first: 20, after: $after", "($after: String)"), cursor_near_the_end
    ),
    Work(
        "A document never seen before",
        [Goal(GATEWAY, REFERENCE, 1)],
        f"query @N@($id: ID!) {{ customer(id: $id) {{ {FIELDS} }} }}",
        lambda n, _: {"id": customer(n)["id"]},
    ),
    Work(
        "Account page",
        [Goal(GATEWAY, POSTGRAPHILE, 2, 3), Goal(SQLITE, GATEWAY)],
        """query($after: String) { customers(first: 20, after: $after) { edges { cursor node {
          id name email defaultSource { id type card { brand last4 expMonth expYear } }
          taxIds { nodes { id type value } } subscriptions { nodes { id status interval currency } }
          invoices(first: 5) {
            nodes { id number status total { minorUnits } amountDue { minorUnits } }
          }
        } } pageInfo { hasNextPage endCursor } } }""",
        varied_cursor,
        their_page(
            "first: 20, after: $after",
            declared="($after: Cursor)",
            fields=f"""id name email defaultSource {{ id type card }}
              taxIds(first: 10, {NEWEST}) {{ nodes {{ id type value }} }}
              subscriptions(first: 10, {NEWEST}) {{ nodes {{ id status interval currency }} }}
              invoices(first: 5, {NEWEST}) {{ nodes {{ id number status total amountDue }} }}""",
        ),
    ),
    search("email", lambda row: {"email": {"equals": row["email"].upper()}}),
    search("prefix", lambda row: {"name": {"startsWith": row["name"][:11]}}),
    search("substring", lambda row: {"name": {"contains": row["name"][-8:]}}),
    search("metadata", lambda row: {"metadata": {"account": row["metadata_"]["account"]}}),
    *(Work(f"Sort: {sort}", INDEXED, page(f"first: 20, sort: {sort}")) for sort in CustomerSort),
    *(Work(name, INDEXED, document) for name, document in RARE),
    Work("Total count", INDEXED, "{ customers { totalCount } }"),
    # Last, since they change what the others read.
    Work(
        "Create",
        [
            Goal(GATEWAY, POSTGRAPHILE, 1, 1.5),
            Goal(SQLITE, GATEWAY, 0.8, 1),
            Goal(SQLITE_ALONE, GATEWAY),
        ],
        """mutation($input: CustomerInput!) {
          customerCreate(input: $input) { customer { id name } userErrors { code } }
        }""",
        new_customer,
        """mutation($row: CustomerInput!) {
          createCustomer(input: {customer: $row}) { customer { id name } }
        }""",
        new_row,
        writes=True,
    ),
    Work(
        "Update",
        [
            Goal(GATEWAY, POSTGRAPHILE, 1, 1.5),
            Goal(SQLITE, GATEWAY),
            Goal(POSTGRESQL_ALONE, POSTGRAPHILE),
        ],
        """mutation($id: ID!, $text: String) {
          customerUpdate(id: $id, input: {description: $text}) {
            customer { id name } userErrors { code }
          }
        }""",
        lambda n, _: {"id": customer(n)["id"], "text": "Note @N@"},
        """mutation($id: String!, $text: String) {
          updateCustomerByLivemodeAndId(
            input: {livemode: false, id: $id, customerPatch: {description: $text}}
          ) { customer { id name } }
        }""",
        writes=True,
    ),
]
