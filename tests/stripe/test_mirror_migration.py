"""What migration 0003 learns from a database of format 0002."""

from tests.released import dumps
from tests.released.folders import HERE, stored
from tests.support.clients import running_gateway
from tests.support.databases import migrate, sql
from tests.support.stripe_objects import WEBHOOK_SECRET, event, send_event

LINKED = "SELECT id, stripe_id FROM {} WHERE stripe_id IS NOT NULL ORDER BY seq"


def marks_left_by(events, dump, databases, clock):
    """From a twin of the database, since a mark's key depends on the installation's secret."""
    url = databases.create(migrated=False)
    dumps.load(url, dump)
    sql(url, "DELETE FROM import_marks")
    with running_gateway(url, clock, stripe_webhook_secret=WEBHOOK_SECRET) as gateway:
        assert {send_event(gateway, each) for each in events} == {200}
    marks = sql(url, "SELECT digest FROM import_marks")
    databases.drop(url)
    return [digest for (digest,) in marks]


def test_what_stripe_had_sent_is_known_as_stripes(blank_database_url, databases, clock):
    url = blank_database_url
    dump = stored(HERE / "0002" / dumps.kind_of(url), "database.dump")
    dumps.load(url, dump)

    def first(table, where="TRUE"):
        return sql(url, f"SELECT id FROM {table} WHERE NOT livemode AND {where} ORDER BY seq")[0][0]

    ids = {"customer": first("customers", "deleted_at IS NULL"), "coupon": first("coupons")}
    events = [event(f"{kind}.deleted", 1, {"object": kind, "id": id}) for kind, id in ids.items()]
    for digest in marks_left_by(events, dump, databases, clock):
        sql(url, "INSERT INTO import_marks (digest, facts) VALUES ($1, '{}')", digest)
    aliased, made_up = (
        first("customers", f"id <> '{ids['customer']}'"),
        first("balance_transactions"),
    )
    sql(
        url,
        "INSERT INTO customer_external_ids (livemode, customer_id, system, value)"
        " VALUES (FALSE, $1, 'stripe', 'cus_There')",
        aliased,
    )
    alias = """external_ids = '{"stripe": "cus_There"}'"""
    sql(url, f"UPDATE customers SET {alias} WHERE NOT livemode AND id = $1", aliased)
    sql(url, "UPDATE events SET actor = 'stripe' WHERE object_id = $1", made_up)
    sql(url, "INSERT INTO sync_states (livemode, progress) VALUES (FALSE, '{}')")

    migrate(url)
    assert dict(sql(url, LINKED.format("customers"))) == {
        ids["customer"]: ids["customer"],
        aliased: "cus_There",
    }
    assert sql(url, LINKED.format("coupons")) == [(ids["coupon"],) * 2]
    assert sql(url, LINKED.format("invoices")) == []
    assert sql(url, "SELECT id FROM balance_transactions WHERE is_stand_in") == [(made_up,)]
    assert sql(url, "SELECT * FROM sync_states") == []
