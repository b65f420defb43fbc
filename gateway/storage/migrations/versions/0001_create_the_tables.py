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
    op.create_index("api_keys_digest", "api_keys", ["digest"], unique=True)
    op.create_index("api_keys_id", "api_keys", ["livemode", "id"], unique=True)
    op.create_table(
        "balance_transactions",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("type", TEXT, nullable=False),
        sa.Column("amount", INTEGER, nullable=False),
        sa.Column("currency", TEXT, nullable=False),
        sa.Column("ending_balance", INTEGER, nullable=False),
        sa.Column("invoice_id", TEXT, nullable=True),
        sa.Column("description", TEXT, nullable=True),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "balance_transactions_customer_id_created",
        "balance_transactions",
        ["livemode", "customer_id", "created", "seq"],
    )
    op.create_index(
        "balance_transactions_id", "balance_transactions", ["livemode", "id"], unique=True
    )
    op.create_table(
        "coupons",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("name", TEXT, nullable=True),
        sa.Column("percent_off", sa.Double(), nullable=True),
        sa.Column("amount_off", INTEGER, nullable=True),
        sa.Column("currency", TEXT, nullable=True),
        sa.Column("currency_options", sa.JSON(), nullable=False),
        sa.Column("applies_to_products", sa.JSON(), nullable=False),
        sa.Column("duration", TEXT, nullable=False),
        sa.Column("duration_in_months", INTEGER, nullable=True),
        sa.Column("max_redemptions", INTEGER, nullable=True),
        sa.Column("redeem_by", MOMENT, nullable=True),
        sa.Column("times_redeemed", INTEGER, nullable=False),
        sa.Column("deleted_at", MOMENT, nullable=True),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("coupons_created", "coupons", ["livemode", "created", "seq"])
    op.create_index("coupons_id", "coupons", ["livemode", "id"], unique=True)
    op.create_table(
        "custom_ids",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("kind", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("livemode", "id"),
    )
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
        "customer_tokens",
        sa.Column("digest", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("scopes", sa.JSON(), nullable=False),
        sa.Column("expires_at", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_index("customer_tokens_customer", "customer_tokens", ["livemode", "customer_id"])
    op.create_index("customer_tokens_expiry", "customer_tokens", ["expires_at"])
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
        sa.Column("balances", sa.JSON(), nullable=False),
        sa.Column("currency", TEXT, nullable=True),
        sa.Column("default_source_id", TEXT, nullable=True),
        sa.Column("discount_id", TEXT, nullable=True),
        sa.Column("test_clock_id", TEXT, nullable=True),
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
        "customers_clock",
        "customers",
        ["livemode", "test_clock_id"],
        sqlite_where=sa.text('"test_clock_id" IS NOT NULL'),
        postgresql_where=sa.text('"test_clock_id" IS NOT NULL'),
    )
    op.create_index("customers_created", "customers", ["livemode", "created", "seq"])
    op.create_index(
        "customers_deleted",
        "customers",
        ["livemode", "created", "seq"],
        sqlite_where=sa.text('"deleted_at" IS NOT NULL'),
        postgresql_where=sa.text('"deleted_at" IS NOT NULL'),
    )
    op.create_index(
        "customers_delinquent",
        "customers",
        ["livemode", "created", "seq"],
        sqlite_where=sa.text('"delinquent" = TRUE'),
        postgresql_where=sa.text('"delinquent" = TRUE'),
    )
    op.create_index(
        "customers_due",
        "customers",
        ["due_at"],
        sqlite_where=sa.text('"due_at" IS NOT NULL AND "test_clock_id" IS NULL'),
        postgresql_where=sa.text('"due_at" IS NOT NULL AND "test_clock_id" IS NULL'),
    )
    op.create_index("customers_email", "customers", ["livemode", "email_key", "seq"])
    op.create_index("customers_id", "customers", ["livemode", "id"], unique=True)
    op.create_index(
        "customers_invoice_prefix", "customers", ["livemode", "invoice_prefix"], unique=True
    )
    op.create_index("customers_name", "customers", ["livemode", "name_sort", "seq"])
    op.create_index(
        "customers_to_forget",
        "customers",
        ["livemode", "created", "seq"],
        sqlite_where=sa.text('"request_to_be_forgotten" = TRUE'),
        postgresql_where=sa.text('"request_to_be_forgotten" = TRUE'),
    )
    op.create_index("customers_updated", "customers", ["livemode", "updated", "seq"])
    op.create_table(
        "discounts",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("subscription_id", TEXT, nullable=True),
        sa.Column("coupon_id", TEXT, nullable=False),
        sa.Column("promotion_code_id", TEXT, nullable=True),
        sa.Column("start", MOMENT, nullable=False),
        sa.Column("end", MOMENT, nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("discounts_customer", "discounts", ["livemode", "customer_id"])
    op.create_index("discounts_id", "discounts", ["livemode", "id"], unique=True)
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
        sa.Column("object_id", TEXT, nullable=False),
        sa.Column("scope", TEXT, nullable=False),
        sa.Column("quiet", sa.Boolean(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=True),
        sa.Column("previous_attributes", sa.JSON(), nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("events_customer", "events", ["livemode", "customer_id", "position"])
    op.create_index("events_id", "events", ["livemode", "id"], unique=True)
    op.create_index(
        "events_position",
        "events",
        ["livemode", "position"],
        sqlite_where=sa.text("position IS NOT NULL"),
        postgresql_where=sa.text("position IS NOT NULL"),
    )
    op.create_index(
        "events_unowned",
        "events",
        ["object_id"],
        sqlite_where=sa.text("customer_id IS NULL"),
        postgresql_where=sa.text("customer_id IS NULL"),
    )
    op.create_index(
        "events_unpublished",
        "events",
        ["seq"],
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
    op.create_index("idempotency_records_created", "idempotency_records", ["created"])
    op.create_index("idempotency_records_owner", "idempotency_records", ["owner"])
    op.create_table(
        "import_marks",
        sa.Column("digest", TEXT, nullable=False),
        sa.Column("facts", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("digest"),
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
    op.create_table(
        "invoices",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("subscription_id", TEXT, nullable=True),
        sa.Column("status", TEXT, nullable=False),
        sa.Column("number", TEXT, nullable=True),
        sa.Column("number_prefix", TEXT, nullable=True),
        sa.Column("number_sequence", INTEGER, nullable=True),
        sa.Column("currency", TEXT, nullable=False),
        sa.Column("lines", sa.JSON(), nullable=False),
        sa.Column("subtotal", INTEGER, nullable=False),
        sa.Column("coupon_id", TEXT, nullable=True),
        sa.Column("discount_amount", INTEGER, nullable=False),
        sa.Column("total", INTEGER, nullable=False),
        sa.Column("starting_balance", INTEGER, nullable=False),
        sa.Column("ending_balance", INTEGER, nullable=False),
        sa.Column("amount_due", INTEGER, nullable=False),
        sa.Column("amount_paid", INTEGER, nullable=False),
        sa.Column("failed_payments", INTEGER, nullable=False),
        sa.Column("due_date", MOMENT, nullable=True),
        sa.Column("period_start", MOMENT, nullable=True),
        sa.Column("period_end", MOMENT, nullable=True),
        sa.Column("finalized_at", MOMENT, nullable=True),
        sa.Column("paid_at", MOMENT, nullable=True),
        sa.Column("voided_at", MOMENT, nullable=True),
        sa.Column("marked_uncollectible_at", MOMENT, nullable=True),
        sa.Column("description", TEXT, nullable=True),
        sa.Column("footer", TEXT, nullable=True),
        sa.Column("custom_fields", sa.JSON(), nullable=False),
        sa.Column("customer_details", sa.JSON(), nullable=True),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("invoices_created", "invoices", ["livemode", "created", "seq"])
    op.create_index(
        "invoices_customer_id_created", "invoices", ["livemode", "customer_id", "created", "seq"]
    )
    op.create_index("invoices_id", "invoices", ["livemode", "id"], unique=True)
    op.create_index("invoices_number", "invoices", ["livemode", "number"], unique=True)
    op.create_index(
        "invoices_sequence", "invoices", ["livemode", "number_prefix", "number_sequence"]
    )
    op.create_index(
        "invoices_subscription_id_created",
        "invoices",
        ["livemode", "subscription_id", "created", "seq"],
    )
    op.create_table(
        "payment_methods",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=True),
        sa.Column("detached_from", TEXT, nullable=True),
        sa.Column("type", TEXT, nullable=False),
        sa.Column("card", sa.JSON(), nullable=True),
        sa.Column("bank_account", sa.JSON(), nullable=True),
        sa.Column("billing_details", sa.JSON(), nullable=True),
        sa.Column("allow_redisplay", TEXT, nullable=False),
        sa.Column("flow", TEXT, nullable=False),
        sa.Column("state", TEXT, nullable=False),
        sa.Column("reusable", sa.Boolean(), nullable=False),
        sa.Column("amount", INTEGER, nullable=True),
        sa.Column("currency", TEXT, nullable=True),
        sa.Column("payment_session_id", TEXT, nullable=True),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "payment_methods_customer_id_created",
        "payment_methods",
        ["livemode", "customer_id", "created", "seq"],
    )
    op.create_index(
        "payment_methods_detached",
        "payment_methods",
        ["detached_from"],
        sqlite_where=sa.text("detached_from IS NOT NULL"),
        postgresql_where=sa.text("detached_from IS NOT NULL"),
    )
    op.create_index("payment_methods_id", "payment_methods", ["livemode", "id"], unique=True)
    op.create_table(
        "promotion_codes",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("code", TEXT, nullable=False),
        sa.Column("code_key", TEXT, nullable=False),
        sa.Column("active", sa.Boolean(), nullable=False),
        sa.Column("coupon_id", TEXT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=True),
        sa.Column("expires_at", MOMENT, nullable=True),
        sa.Column("max_redemptions", INTEGER, nullable=True),
        sa.Column("times_redeemed", INTEGER, nullable=False),
        sa.Column("restrictions", sa.JSON(), nullable=False),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("promotion_codes_code", "promotion_codes", ["livemode", "code_key"])
    op.create_index("promotion_codes_created", "promotion_codes", ["livemode", "created", "seq"])
    op.create_index("promotion_codes_customer", "promotion_codes", ["livemode", "customer_id"])
    op.create_index("promotion_codes_id", "promotion_codes", ["livemode", "id"], unique=True)
    op.create_table(
        "subscriptions",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("managed_by", TEXT, nullable=False),
        sa.Column("status", TEXT, nullable=False),
        sa.Column("currency", TEXT, nullable=False),
        sa.Column("interval", TEXT, nullable=False),
        sa.Column("interval_count", INTEGER, nullable=False),
        sa.Column("items", sa.JSON(), nullable=False),
        sa.Column("discount_id", TEXT, nullable=True),
        sa.Column("days_until_due", INTEGER, nullable=True),
        sa.Column("billing_cycle_anchor", MOMENT, nullable=False),
        sa.Column("current_period_start", MOMENT, nullable=False),
        sa.Column("current_period_end", MOMENT, nullable=False),
        sa.Column("trial_end", MOMENT, nullable=True),
        sa.Column("cancel_at_period_end", sa.Boolean(), nullable=False),
        sa.Column("canceled_at", MOMENT, nullable=True),
        sa.Column("ended_at", MOMENT, nullable=True),
        sa.Column("description", TEXT, nullable=True),
        sa.Column("metadata", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("subscriptions_created", "subscriptions", ["livemode", "created", "seq"])
    op.create_index(
        "subscriptions_customer_id_created",
        "subscriptions",
        ["livemode", "customer_id", "created", "seq"],
    )
    op.create_index("subscriptions_id", "subscriptions", ["livemode", "id"], unique=True)
    op.create_table(
        "sync_states",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("progress", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("livemode"),
    )
    op.create_table(
        "tax_ids",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=True),
        sa.Column("type", TEXT, nullable=False),
        sa.Column("value", TEXT, nullable=False),
        sa.Column("country", TEXT, nullable=True),
        sa.Column("verification", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "tax_ids_customer_id_created", "tax_ids", ["livemode", "customer_id", "created", "seq"]
    )
    op.create_index("tax_ids_id", "tax_ids", ["livemode", "id"], unique=True)
    op.create_table(
        "test_clocks",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("name", TEXT, nullable=True),
        sa.Column("frozen_time", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("test_clocks_created", "test_clocks", ["livemode", "created", "seq"])
    op.create_index("test_clocks_id", "test_clocks", ["livemode", "id"], unique=True)
    op.create_table(
        "webhook_deliveries",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("endpoint_id", TEXT, nullable=False),
        sa.Column("event_id", TEXT, nullable=False),
        sa.Column("status", TEXT, nullable=False),
        sa.Column("failures", INTEGER, nullable=False),
        sa.Column("attempts", sa.JSON(), nullable=False),
        sa.Column("next_attempt_at", MOMENT, nullable=True),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("webhook_deliveries_created", "webhook_deliveries", ["created"])
    op.create_index(
        "webhook_deliveries_due",
        "webhook_deliveries",
        ["endpoint_id", "next_attempt_at", "seq"],
        sqlite_where=sa.text('"next_attempt_at" IS NOT NULL'),
        postgresql_where=sa.text('"next_attempt_at" IS NOT NULL'),
    )
    op.create_index(
        "webhook_deliveries_endpoint",
        "webhook_deliveries",
        ["livemode", "endpoint_id", "created", "seq"],
    )
    op.create_index("webhook_deliveries_id", "webhook_deliveries", ["livemode", "id"], unique=True)
    op.create_table(
        "webhook_endpoints",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("url", TEXT, nullable=False),
        sa.Column("types", sa.JSON(), nullable=True),
        sa.Column("description", TEXT, nullable=True),
        sa.Column("enabled", sa.Boolean(), nullable=False),
        sa.Column("secret", TEXT, nullable=False),
        sa.Column("previous_secret", TEXT, nullable=True),
        sa.Column("previous_secret_expires_at", MOMENT, nullable=True),
        sa.Column("position", INTEGER, nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index("webhook_endpoints_id", "webhook_endpoints", ["livemode", "id"], unique=True)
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
