def test_a_test_clock_decides_what_is_overdue_for_its_customers(api, shop, clock):
    test_clock = api.write("testClockCreate", frozenTime="2026-01-01T00:00:00Z")["id"]
    simulated = api.write("customerCreate", input={}, testClock=test_clock)["id"]
    on_clock = shop.draft(simulated, dueDate="2026-02-10T00:00:00Z")
    real = shop.draft(api.create(), dueDate="2026-02-10T00:00:00Z")
    for invoice in (on_clock, real):
        shop.due(invoice)

    def ids(overdue):
        nodes = api.query("invoices", "nodes { id }", filter={"overdue": overdue})["nodes"]
        return {node["id"] for node in nodes}

    assert ids(True) == set()
    clock.advance(days=10)
    assert (ids(True), ids(False)) == ({real}, {on_clock})
    api.write("testClockAdvance", id=test_clock, frozenTime="2026-02-10T00:00:00Z")
    api.write("invoiceMark", id=real, outcome="PAID")
    assert (ids(True), ids(False)) == ({on_clock}, {real})
    groups = api.query("invoiceGroups", "key count", by="STATUS", filter={"overdue": True})
    assert groups == [{"key": "OPEN", "count": 1}]


def test_a_null_or_empty_operand_is_an_error(api):
    for filter in ({"overdue": None}, {"customer": None}, {"total": {}}, {"total": {"gt": None}}):
        assert api.query_error("invoices", "totalCount", filter=filter)[0] == "BAD_USER_INPUT"
