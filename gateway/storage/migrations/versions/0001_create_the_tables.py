"""Create the tables"""

import secrets
from contextlib import suppress

import sqlalchemy as sa
from alembic import op

from gateway.storage.records import INTEGER, MOMENT, TEXT

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("name", TEXT, nullable=False),
        sa.Column("digest", TEXT, nullable=False),
        sa.Column("scopes", sa.JSON(), nullable=False),
        sa.Column("revoked_at", MOMENT, nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "api_keys_digest",
        "api_keys",
        ["digest"],
        unique=True,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_index("api_keys_id", "api_keys", ["livemode", "id"], unique=True)
    op.create_table(
        "customer_external_ids",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("system", TEXT, nullable=False),
        sa.Column("value", TEXT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("livemode", "system", "value"),
    )
    op.create_table(
        "customer_metadata",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("digest", TEXT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("livemode", "digest", "customer_id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "customers",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("deleted_at", MOMENT, nullable=True),
        sa.Column("erased_at", MOMENT, nullable=True),
        sa.Column("due_at", MOMENT, nullable=True),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sa.Column("delinquent", sa.Boolean(), nullable=False),
        sa.Column("request_to_be_forgotten", sa.Boolean(), nullable=False),
        sa.Column("name", TEXT, nullable=True),
        sa.Column("individual_name", TEXT, nullable=True),
        sa.Column("business_name", TEXT, nullable=True),
        sa.Column("email", TEXT, nullable=True),
        sa.Column("phone", TEXT, nullable=True),
        sa.Column("description", TEXT, nullable=True),
        sa.Column("type", TEXT, nullable=True),
        sa.Column("address", sa.JSON(), nullable=True),
        sa.Column("shipping", sa.JSON(), nullable=True),
        sa.Column("preferred_locales", sa.JSON(), nullable=False),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.Column("external_ids", sa.JSON(), nullable=False),
        sa.Column("customer_account", TEXT, nullable=True),
        sa.Column("balance", INTEGER, nullable=False),
        sa.Column("currency", TEXT, nullable=True),
        sa.Column("invoice_prefix", TEXT, nullable=True),
        sa.Column("next_invoice_sequence", INTEGER, nullable=False),
        sa.Column("invoice_settings", sa.JSON(), nullable=False),
        sa.Column("tax_exempt", TEXT, nullable=False),
        sa.Column("tax", sa.JSON(), nullable=False),
        sa.Column("cash_balance", sa.JSON(), nullable=False),
        sa.Column("email_key", TEXT, nullable=True),
        sa.Column("name_key", TEXT, nullable=True),
        sa.Column("name_sort", TEXT, nullable=True),
        sa.Column("name_words", TEXT, nullable=True),
        sa.Column("phone_key", TEXT, nullable=True),
        sa.Column("phone_words", TEXT, nullable=True),
        sa.Column("country_key", TEXT, nullable=True),
        sa.Column("search_text", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "customers_created",
        "customers",
        ["livemode", "created", "seq"],
        unique=False,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_index(
        "customers_deleted",
        "customers",
        ["livemode", "created", "seq"],
        unique=False,
        sqlite_where=sa.text('"deleted_at" IS NOT NULL'),
        postgresql_where=sa.text('"deleted_at" IS NOT NULL'),
    )
    op.create_index(
        "customers_delinquent",
        "customers",
        ["livemode", "created", "seq"],
        unique=False,
        sqlite_where=sa.text('"delinquent" = TRUE'),
        postgresql_where=sa.text('"delinquent" = TRUE'),
    )
    op.create_index(
        "customers_due",
        "customers",
        ["due_at"],
        unique=False,
        sqlite_where=sa.text("due_at IS NOT NULL"),
        postgresql_where=sa.text("due_at IS NOT NULL"),
    )
    op.create_index(
        "customers_email",
        "customers",
        ["livemode", "email_key", "seq"],
        unique=False,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_index("customers_id", "customers", ["livemode", "id"], unique=True)
    op.create_index(
        "customers_invoice_prefix",
        "customers",
        ["livemode", "invoice_prefix"],
        unique=True,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_index(
        "customers_name",
        "customers",
        ["livemode", "name_sort", "seq"],
        unique=False,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_index(
        "customers_to_forget",
        "customers",
        ["livemode", "created", "seq"],
        unique=False,
        sqlite_where=sa.text('"request_to_be_forgotten" = TRUE'),
        postgresql_where=sa.text('"request_to_be_forgotten" = TRUE'),
    )
    op.create_index(
        "customers_updated",
        "customers",
        ["livemode", "updated", "seq"],
        unique=False,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_table(
        "erased_keys", sa.Column("digest", TEXT, nullable=False), sa.PrimaryKeyConstraint("digest")
    )
    op.create_table(
        "events",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("position", INTEGER, nullable=True),
        sa.Column("type", TEXT, nullable=False),
        sa.Column("actor", TEXT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=True),
        sa.Column("scope", TEXT, nullable=False),
        sa.Column("data", sa.JSON(), nullable=True),
        sa.Column("previous_attributes", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "events_customer",
        "events",
        ["livemode", "customer_id", "position"],
        unique=False,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_index("events_id", "events", ["livemode", "id"], unique=True)
    op.create_index(
        "events_position",
        "events",
        ["livemode", "position"],
        unique=False,
        sqlite_where=sa.text("position IS NOT NULL"),
        postgresql_where=sa.text("position IS NOT NULL"),
    )
    op.create_index(
        "events_unpublished",
        "events",
        ["seq"],
        unique=False,
        sqlite_where=sa.text("position IS NULL"),
        postgresql_where=sa.text("position IS NULL"),
    )
    op.create_table(
        "idempotency_records",
        sa.Column("digest", TEXT, nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("fingerprint", TEXT, nullable=True),
        sa.Column("owner", TEXT, nullable=True),
        sa.Column("object_id", TEXT, nullable=False),
        sa.Column("extras", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_index(
        "idempotency_records_created",
        "idempotency_records",
        ["created"],
        unique=False,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_index(
        "idempotency_records_owner",
        "idempotency_records",
        ["owner"],
        unique=False,
        sqlite_where=None,
        postgresql_where=None,
    )
    op.create_table(
        "installation",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("secret", TEXT, nullable=False),
        sa.Column("last_position", INTEGER, nullable=False),
        sa.Column("pruned_through", sa.JSON(), nullable=False),
        sa.Column("erasures", INTEGER, nullable=False),
        sa.Column("erasures_scrubbed", INTEGER, nullable=False),
        sa.PrimaryKeyConstraint("seq"),
    )
    secret = sa.bindparam("secret", secrets.token_hex(32), sa.Text)
    op.execute(
        sa.text(
            "INSERT INTO installation (secret, last_position, pruned_through, erasures,"
            " erasures_scrubbed) VALUES (:secret, 0, '{}', 0, 0)"
        ).bindparams(secret)
    )
    if op.get_bind().dialect.name == "sqlite":
        _index_trigrams_on_sqlite()
    else:
        _index_trigrams_on_postgresql()


def _index_trigrams_on_sqlite() -> None:
    op.execute(
        "CREATE VIRTUAL TABLE customer_search USING fts5(search_text, content=customers,"
        " content_rowid=seq, tokenize='trigram case_sensitive 1', detail=none, columnsize=0)"
    )
    add = "INSERT INTO customer_search (rowid, search_text) VALUES (new.seq, new.search_text);"
    remove = (
        "INSERT INTO customer_search (customer_search, rowid, search_text)"
        " VALUES ('delete', old.seq, old.search_text);"
    )
    for name, change, steps in (
        ("insert", "INSERT", add),
        ("update", "UPDATE OF search_text", remove + add),
        ("delete", "DELETE", remove),
    ):
        op.execute(
            f"CREATE TRIGGER customer_search_{name} AFTER {change} ON customers BEGIN {steps} END"
        )


def _index_trigrams_on_postgresql() -> None:
    # Search is correct without the index, and the server warns of its absence as it starts.
    with suppress(sa.exc.DBAPIError), op.get_bind().begin_nested():
        op.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        op.execute(
            "CREATE INDEX customer_search ON customers USING gin (search_text gin_trgm_ops)"
            " WITH (gin_pending_list_limit = 1024)"
        )
