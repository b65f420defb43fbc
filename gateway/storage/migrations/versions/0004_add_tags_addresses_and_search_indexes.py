"""Add tags, consent, addresses, merges and search indexes"""

import sqlalchemy as sa
from alembic import op

from gateway.storage.records import INTEGER, MOMENT, TEXT

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "backfills",
        sa.Column("table_name", TEXT, nullable=False),
        sa.Column("after_seq", INTEGER, nullable=False),
        sa.Column("index_tables", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("table_name"),
    )
    op.create_table(
        "customer_name_words",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("word", TEXT, nullable=False),
        sa.Column("neighbor", TEXT, nullable=False),
        sa.Column("name", TEXT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("livemode", "word", "neighbor", "name", "customer_id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "customer_tags",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("digest", TEXT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("tag", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("livemode", "digest", "customer_id", "tag"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "saved_addresses",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("label", TEXT, nullable=True),
        sa.Column("name", TEXT, nullable=True),
        sa.Column("phone", TEXT, nullable=True),
        sa.Column("address", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "saved_addresses_customer_id_created",
        "saved_addresses",
        ["livemode", "customer_id", "created", "seq"],
    )
    op.create_index("saved_addresses_id", "saved_addresses", ["livemode", "id"], unique=True)
    op.add_column("customers", sa.Column("tags", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("customers", sa.Column("marketing_consent", sa.JSON(), nullable=True))
    op.add_column("customers", sa.Column("business_name_key", TEXT, nullable=True))
    op.add_column("customers", sa.Column("city_key", TEXT, nullable=True))
    op.add_column("customers", sa.Column("postal_code_key", TEXT, nullable=True))
    op.add_column("customers", sa.Column("postal_compact", TEXT, nullable=True))
    op.add_column("customers", sa.Column("email_canonical", TEXT, nullable=True))
    op.add_column(
        "customers",
        sa.Column("email_consent", TEXT, nullable=False, server_default="NOT_SUBSCRIBED"),
    )
    op.create_index("customers_balance", "customers", ["livemode", "balance", "seq"])
    op.create_index(
        "customers_email_canonical",
        "customers",
        ["livemode", "email_canonical", "seq"],
        sqlite_where=sa.text("email_canonical IS NOT NULL"),
        postgresql_where=sa.text("email_canonical IS NOT NULL"),
    )
    op.create_index(
        "customers_postal_compact",
        "customers",
        ["livemode", "postal_compact", "seq"],
        sqlite_where=sa.text("postal_compact IS NOT NULL"),
        postgresql_where=sa.text("postal_compact IS NOT NULL"),
    )
    op.drop_index("events_unowned", table_name="events")
    op.create_index("events_object", "events", ["livemode", "object_id"])
    op.create_index("invoices_due", "invoices", ["livemode", "due_date", "seq"])
    op.create_index("invoices_total", "invoices", ["livemode", "total", "seq"])
    op.add_column("payment_methods", sa.Column("card_last4", TEXT, nullable=True))
    op.create_index("payment_methods_last4", "payment_methods", ["livemode", "card_last4", "seq"])
    op.add_column("tax_ids", sa.Column("value_key", TEXT, nullable=True))
    op.create_index("tax_ids_value", "tax_ids", ["livemode", "value_key", "seq"])
    op.add_column("customers", sa.Column("merge_history", sa.JSON(), nullable=True))
    for name in ("phone_ending", "street_key", "merged_into_id"):
        op.add_column("customers", sa.Column(name, TEXT, nullable=True))
        present = sa.text(f"{name} IS NOT NULL")
        op.create_index(
            f"customers_{name}",
            "customers",
            ["livemode", name, "seq"],
            sqlite_where=present,
            postgresql_where=present,
        )
    for table, index_tables in (
        ("customers", '["customer_name_words"]'),
        ("payment_methods", "[]"),
        ("tax_ids", "[]"),
    ):
        op.execute(
            f"INSERT INTO backfills SELECT '{table}', 0, '{index_tables}' FROM {table} LIMIT 1"
        )
