def test_data_names_billing_objects_that_the_caller_cannot_read(gateway, api):
    test_clock = api.write("testClockCreate", frozenTime="2026-01-01T00:00:00Z")["id"]
    method = api.write("paymentMethodCreate", input={"type": "link"})["id"]
    coupon = api.write("couponCreate", input={"percentOff": 10})["id"]
    id = api.write("customerCreate", input={"source": method}, testClock=test_clock)["id"]
    api.update(id, coupon=coupon, invoiceSettings={"defaultPaymentMethod": method})
    discount = api.customer(id, "discount { id }")["discount"]["id"]

    reader = gateway.api("customers:read")
    data = reader.query("events", "nodes { data }", types=["customer.updated"])["nodes"][0]["data"]
    shown = [data[name] for name in ("defaultSourceId", "discountId", "testClockId")]
    assert shown == [method, discount, test_clock]
    assert data["invoiceSettings"]["defaultPaymentMethodId"] == method
    assert [reader.query("node", "id", id=each) for each in shown] == [None] * 3
