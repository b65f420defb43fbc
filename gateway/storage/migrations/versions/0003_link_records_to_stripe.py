"""Link records to Stripe"""

import hashlib

import sqlalchemy as sa
from alembic import op

from gateway.storage.records import INTEGER, MOMENT, TEXT

revision = "0003"
down_revision = "0002"

_MIRRORED = (
    "customers", "coupons", "promotion_codes", "payment_methods", "tax_ids", "discounts",
    "subscriptions", "invoices", "balance_transactions",
)  # fmt: skip


def upgrade() -> None:
    op.create_table(
        "stripe_jobs",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("name", TEXT, nullable=False),
        sa.Column("holder", TEXT, nullable=True),
        sa.Column("held_until", MOMENT, nullable=True),
        sa.Column("succeeded_at", MOMENT, nullable=True),
        sa.Column("failed_at", MOMENT, nullable=True),
        sa.Column("error", TEXT, nullable=True),
        sa.PrimaryKeyConstraint("livemode", "name"),
    )
    op.create_table(
        "stripe_omissions",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("object_id", TEXT, nullable=False),
        sa.Column("field", TEXT, nullable=False),
        sa.Column("reason", TEXT, nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("livemode", "object_id", "field"),
    )
    op.create_table(
        "stripe_outbox",
        sa.Column("livemode", sa.Boolean(), nullable=False),
        sa.Column("id", TEXT, nullable=False),
        sa.Column("customer_id", TEXT, nullable=False),
        sa.Column("position", INTEGER, nullable=False),
        sa.Column("created", MOMENT, nullable=False),
        sa.Column("action", TEXT, nullable=False),
        sa.Column("fields", sa.JSON(), nullable=False),
        sa.Column("target", sa.JSON(), nullable=False),
        sa.Column("parameters", sa.JSON(), nullable=True),
        sa.Column("idempotency_key", TEXT, nullable=True),
        sa.Column("key_drawn_at", MOMENT, nullable=True),
        sa.Column("attempts", INTEGER, nullable=False),
        sa.Column("next_attempt_at", MOMENT, nullable=True),
        sa.Column("failed", sa.Boolean(), nullable=False),
        sa.Column("error", TEXT, nullable=True),
        sa.PrimaryKeyConstraint("livemode", "id"),
    )
    op.create_index("stripe_outbox_customer", "stripe_outbox", ["livemode", "customer_id"])
    op.create_index(
        "stripe_outbox_due",
        "stripe_outbox",
        ["next_attempt_at"],
        sqlite_where=sa.text("next_attempt_at IS NOT NULL"),
        postgresql_where=sa.text("next_attempt_at IS NOT NULL"),
    )
    op.add_column("balance_transactions", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column(
        "balance_transactions",
        sa.Column("is_stand_in", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.add_column("coupons", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column("customers", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column("discounts", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column("invoices", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column(
        "invoices",
        sa.Column("has_more_lines", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.add_column("invoices", sa.Column("tax_amount", INTEGER, nullable=True))
    op.add_column("invoices", sa.Column("hosted_invoice_url", TEXT, nullable=True))
    op.add_column("invoices", sa.Column("invoice_pdf", TEXT, nullable=True))
    op.drop_index("invoices_number", table_name="invoices")
    op.create_index("invoices_number", "invoices", ["livemode", "number"])
    op.create_index(
        "invoices_own_number",
        "invoices",
        ["livemode", "number"],
        unique=True,
        sqlite_where=sa.text("stripe_id IS NULL"),
        postgresql_where=sa.text("stripe_id IS NULL"),
    )
    op.add_column("payment_methods", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column("promotion_codes", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column("subscriptions", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column("subscriptions", sa.Column("unpriced_reason", TEXT, nullable=True))
    op.add_column("subscriptions", sa.Column("cancel_at", MOMENT, nullable=True))
    op.add_column("tax_ids", sa.Column("stripe_id", TEXT, nullable=True))
    op.add_column("test_clocks", sa.Column("stripe_id", TEXT, nullable=True))
    _note_what_stripe_has(op.get_bind())


def _note_what_stripe_has(connection: sa.Connection) -> None:
    run = connection.exec_driver_sql
    if run("SELECT 1 FROM import_marks LIMIT 1").first():
        secret = bytes.fromhex(run("SELECT secret FROM installation").scalar_one())
        for table in _MIRRORED:
            _mark_mirrored(connection, table, secret)
        run(
            "UPDATE balance_transactions SET is_stand_in = TRUE WHERE stripe_id IS NULL AND id IN"
            " (SELECT object_id FROM events WHERE actor = 'stripe'"
            " AND type = 'customer.balance_transaction.created')"
        )
    run(
        "UPDATE customers SET stripe_id = alias.value FROM customer_external_ids alias"
        " WHERE alias.livemode = customers.livemode AND alias.customer_id = customers.id"
        " AND alias.system = 'stripe' AND substr(alias.value, 1, 4) = 'cus_'"
    )
    # The next sync then reads everything again, with the fields that were not kept until now.
    run("DELETE FROM sync_states")


def _mark_mirrored(connection: sa.Connection, table: str, secret: bytes) -> None:
    """A sync or an event left a mark for each object, under a keyed hash of its ID."""
    page = sa.text(f"SELECT seq, livemode, id FROM {table} WHERE seq > :after ORDER BY 1 LIMIT 900")
    marked = sa.text("SELECT digest FROM import_marks WHERE digest IN :all")
    update = sa.text(f"UPDATE {table} SET stripe_id = id WHERE seq IN :all")
    many: sa.BindParameter[object] = sa.bindparam("all", expanding=True)
    after = 0
    while rows := connection.execute(page, {"after": after}).all():
        seqs = {}
        for seq, livemode, id in rows:
            key = f"{bool(livemode)} news {id}".encode()
            digest = hashlib.blake2b(key, key=secret, person=b"import", digest_size=32)
            seqs[digest.hexdigest()[:32]] = seq
        found = connection.execute(marked.bindparams(many), {"all": list(seqs)}).scalars().all()
        connection.execute(update.bindparams(many), {"all": [seqs[each] for each in found]})
        after = rows[-1][0]
