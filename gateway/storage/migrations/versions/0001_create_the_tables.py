"""Create the tables"""

import secrets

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
        "customers",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("updated", MOMENT, nullable=False),
        sa.Column("version", INTEGER, nullable=False),
        sa.Column("deleted_at", MOMENT, nullable=True),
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
    op.create_table(
        "installation",
        sa.Column("seq", INTEGER, nullable=False),
        sa.Column("secret", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("seq"),
    )
    secret = sa.bindparam("secret", secrets.token_hex(32), sa.Text)
    op.execute(sa.text("INSERT INTO installation (secret) VALUES (:secret)").bindparams(secret))
