from gateway.billing.invoices import numbers


def test_an_unexpected_error_shows_only_a_request_id(api, monkeypatch, caplog):
    secret = "sec" + "ret"

    def fail():
        raise RuntimeError(secret)

    monkeypatch.setattr(numbers, "random_prefix", fail)
    response = api.post("mutation { customerCreate(input: {}) { customer { id } } }")
    (error,) = response.json()["errors"]
    request_id = response.headers["x-request-id"]
    assert error["extensions"] == {"code": "INTERNAL_SERVER_ERROR", "requestId": request_id}
    assert "secret" not in response.text and "RuntimeError" not in response.text
    assert f"RuntimeError in request {request_id}" in caplog.text
    assert api.names() == []


def test_a_typo_is_explained(api):
    assert api.error("{ customer(id: 1) { emial } }") == (
        "GRAPHQL_VALIDATION_FAILED",
        "Cannot query field 'emial' on type 'Customer'. Did you mean 'email'?",
    )


def test_a_fragment_that_spreads_itself_is_invalid(api):
    code, message = api.error("{ ...A } fragment A on Query { __typename ...A }")
    assert code == "GRAPHQL_VALIDATION_FAILED"
    assert "within itself" in message


def test_a_null_where_an_argument_needs_a_value_is_the_callers_error(api):
    document = "query($all: Boolean = true) { customer(id: 1, includeDeleted: $all) { id } }"
    assert api.error(document, all=None)[0] == "BAD_USER_INPUT"
    assert api.error("query($b: Boolean = true) { __typename @skip(if: $b) }", b=None)[0] == (
        "BAD_USER_INPUT"
    )
