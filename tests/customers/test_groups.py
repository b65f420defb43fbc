from gateway.storage import grouping


def test_delinquent_customers_form_a_group(api, shop):
    api.create()
    invoice = shop.draft(api.create())
    shop.due(invoice)
    api.write("invoiceMark", id=invoice, outcome="PAYMENT_FAILED")
    assert api.query("customerGroups", "key count", by="DELINQUENT") == [
        {"key": "false", "count": 1},
        {"key": "true", "count": 1},
    ]


def test_too_many_groups_are_refused_and_never_cut_short(api, monkeypatch):
    monkeypatch.setattr(grouping, "MOST_SUMS", 2)
    api.create(tags=["a", "B"])
    api.create(tags=["b", "c"])
    assert api.query_error("customerGroups", "key", by="TAG")[0] == "LIMIT_EXCEEDED"
    assert api.query("customerGroups", "key", by="TAG", query="tag:a") == [
        {"key": "a"},
        {"key": "B"},
    ]
