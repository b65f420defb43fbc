"""Keep token issuers and webhook pauses, count customers, and keep earlier releases from writing

From this format on, the event of a new customer is stored compactly.
"""

import sqlalchemy as sa
from alembic import op

from gateway.storage.records import INTEGER, MOMENT, TEXT

revision = "0005"
down_revision = "0004"

# All that an earlier release knows.
_TABLES = (
    "api_keys", "backfills", "balance_transactions", "coupons", "custom_ids",
    "customer_external_ids", "customer_former_keys", "customer_metadata", "customer_name_words",
    "customer_tags", "customer_tokens", "customers", "discounts", "erased_keys", "events",
    "idempotency_records", "import_marks", "installation", "invoices", "payment_methods",
    "promotion_codes", "saved_addresses", "stripe_jobs", "stripe_omissions", "stripe_outbox",
    "subscriptions", "sync_states", "tax_ids", "test_clocks", "webhook_deliveries",
    "webhook_endpoints",
)  # fmt: skip

_LONG_PLACE = "length(country_key) > 200 OR length(city_key) > 200"
# Each starts with `livemode`.
_INDEXES: tuple[tuple[str, str, list[str], str | None], ...] = (
    ("customers", "country_key", ["country_key"], "length(country_key) <= 200"),
    ("customers", "city_key", ["city_key"], "length(city_key) <= 200"),
    ("customers", "type", ["type"], "type <> ''"),
    ("customers", "currency", ["currency"], "currency <> ''"),
    ("customers", "tax_exempt", ["tax_exempt"], "tax_exempt <> 'NONE'"),
    ("customers", "email_consent", ["email_consent"], "email_consent <> 'NOT_SUBSCRIBED'"),
    ("customers", "long_place", [], _LONG_PLACE),
    ("customers", "in_stripe", [], "stripe_id <> ''"),
    ("customers", "disabled", ["created", "seq"], '"enabled" = FALSE'),
    ("events", "type", ["type"], "type <> 'customer.created'"),
    ("subscriptions", "status", ["status"], "status <> ''"),
    ("invoices", "status_created", ["status", "created", "seq"], None),
    ("invoices", "currency_created", ["currency", "created", "seq"], None),
)


def upgrade() -> None:
    op.add_column("customer_tokens", sa.Column("issuer", TEXT, nullable=True))
    op.add_column("webhook_endpoints", sa.Column("paused_until", MOMENT, nullable=True))
    if op.get_bind().dialect.name == "postgresql":
        # The index's own limit would overrule the larger one that an import sets for itself.
        op.execute("ALTER INDEX IF EXISTS customer_search RESET (gin_pending_list_limit)")
        _fence_postgresql()
        _count_postgresql()
    else:
        _fence_sqlite()
        _count_sqlite()
    _index_rare_values()


def _fence_postgresql() -> None:
    # Earlier releases answer this error code with UNAVAILABLE, so their clients try again.
    op.execute(
        "CREATE OR REPLACE FUNCTION gateway_fence() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN"
        " RAISE read_only_sql_transaction USING MESSAGE ="
        " 'this database was upgraded, and an earlier release of the gateway may not write to it';"
        " END $$"
    )
    for table in _TABLES:
        op.execute(
            f"CREATE TRIGGER gateway_fence BEFORE INSERT OR UPDATE OR DELETE ON {table}"
            " FOR EACH STATEMENT WHEN (current_setting('application_name') = 'gateway')"
            " EXECUTE FUNCTION gateway_fence()"
        )


def _fence_sqlite() -> None:
    # The function is looked up as a statement is compiled, and never called.
    for table in _TABLES:
        for change in ("insert", "update", "delete"):
            op.execute(
                f"CREATE TRIGGER gateway_fence_{table}_{change} BEFORE {change} ON {table}"
                " WHEN 0 BEGIN SELECT needs_gateway_format_0005(); END"
            )


def _listed(row: str) -> str:
    return f"({row}.deleted_at IS NULL AND {row}.test_clock_id IS NULL)"


_COUNT_CHANGES = f"{_listed('old')} <> {_listed('new')} OR old.livemode <> new.livemode"


def _create_counts() -> None:
    op.create_table(
        "customer_counts",
        sa.Column("livemode", sa.Boolean, nullable=False),
        sa.Column("delta", INTEGER, nullable=False),
    )
    for mode in ("FALSE", "TRUE"):
        op.execute(
            f"INSERT INTO customer_counts SELECT {mode}, count(*) FROM customers"
            f" WHERE livemode = {mode} AND {_listed('customers')}"
        )


def _count_postgresql() -> None:
    _create_counts()
    # Logical replication refuses to delete from a table that has neither this nor a key.
    op.execute("ALTER TABLE customer_counts REPLICA IDENTITY FULL")
    # To shorten the file, vacuum would lock out writers and cancel reads on replicas.
    op.execute("ALTER TABLE customer_counts SET (vacuum_truncate = false)")
    # The writer's search path may lead to another installation. The SET clause restores it.
    op.execute(f"""
        CREATE OR REPLACE FUNCTION gateway_count() RETURNS trigger LANGUAGE plpgsql
        SET search_path = pg_catalog AS $$ BEGIN
          PERFORM set_config('search_path', quote_ident(TG_TABLE_SCHEMA), true);
          IF TG_OP = 'UPDATE' THEN
            INSERT INTO customer_counts SELECT old.livemode, -1 WHERE {_listed("old")}
            UNION ALL SELECT new.livemode, 1 WHERE {_listed("new")};
          ELSIF TG_OP = 'TRUNCATE' THEN
            DELETE FROM customer_counts;
          ELSE
            INSERT INTO customer_counts
            SELECT livemode, CASE TG_OP WHEN 'INSERT' THEN count(*) ELSE -count(*) END
            FROM changed WHERE {_listed("changed")} GROUP BY livemode;
          END IF;
          RETURN NULL;
        END $$
    """)
    # A COPY adds one row for all of its customers, and most updates never call the function.
    for change, scope in {
        "insert": "REFERENCING NEW TABLE AS changed FOR EACH STATEMENT",
        "delete": "REFERENCING OLD TABLE AS changed FOR EACH STATEMENT",
        "update": f"FOR EACH ROW WHEN ({_COUNT_CHANGES})",
        "truncate": "FOR EACH STATEMENT",
    }.items():
        op.execute(
            f"CREATE TRIGGER gateway_count_{change} AFTER {change} ON customers {scope}"
            " EXECUTE FUNCTION gateway_count()"
        )


def _count_sqlite() -> None:
    _create_counts()
    add, subtract = (
        f"UPDATE customer_counts SET delta = delta {sign} 1"
        f" WHERE livemode = {row}.livemode AND {_listed(row)};"
        for sign, row in (("+", "new"), ("-", "old"))
    )
    for name, rest in {
        "insert": f"INSERT ON customers BEGIN {add} END",
        "delete": f"DELETE ON customers BEGIN {subtract} END",
        "update": "UPDATE OF livemode, deleted_at, test_clock_id ON customers"
        f" WHEN {_COUNT_CHANGES} BEGIN {subtract} {add} END",
    }.items():
        op.execute(f"CREATE TRIGGER gateway_count_{name} AFTER {rest}")


def _index_rare_values() -> None:
    for table, name, columns, where in _INDEXES:
        only = sa.text(where) if where else None
        op.create_index(
            f"{table}_{name}",
            table,
            ["livemode", *columns],
            sqlite_where=only,
            postgresql_where=only,
        )
    if op.get_bind().dialect.name == "postgresql":
        _index_pairs_on_postgresql()
    else:
        op.execute(
            "CREATE VIRTUAL TABLE customer_search_terms USING fts5vocab(customer_search, instance)"
        )


def _index_pairs_on_postgresql() -> None:
    # pg_trgm has nothing for two characters inside a word. The cost steers the planner from scans.
    op.execute(
        "CREATE OR REPLACE FUNCTION gateway_pairs(text) RETURNS text[] LANGUAGE sql"
        " IMMUTABLE STRICT PARALLEL SAFE COST 10000 AS $$ SELECT array_agg(a || b)"
        " FROM unnest(string_to_array($1, NULL), string_to_array(substr($1, 2), NULL)) pair(a, b)"
        " WHERE octet_length(a || b) > 2 $$"
    )
    op.execute(
        "CREATE INDEX customer_search_pairs ON customers USING gin (gateway_pairs(search_text))"
        " WITH (gin_pending_list_limit = 256)"
        " WHERE octet_length(search_text) <> length(search_text)"
    )
