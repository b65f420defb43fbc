from tests.support.clients import Api


def statuses(api, document, times):
    return [api.post(document).status_code for _ in range(times)]


def test_a_caller_is_limited_by_cost_until_retry_after(start, clock):
    gateway = start(rate_limit_keys=1000)
    dear, cheap = gateway.api(), gateway.api()
    page = "{ customers(first: 100) { nodes { id name email phone created } } }"
    assert statuses(dear, page, 3) == [200, 200, 429]
    assert statuses(cheap, "{ __typename }", 5) == [200] * 5
    refused = dear.post(page)
    assert refused.json()["errors"][0]["extensions"]["code"] == "RATE_LIMITED"
    clock.advance(seconds=int(refused.headers["retry-after"]) - 1)
    assert statuses(dear, page, 1) == [429]
    clock.advance(seconds=1)
    assert statuses(dear, page, 1) == [200]


def test_by_default_tokens_and_anonymous_callers_are_limited_and_keys_are_not(gateway, api):
    lists = " ".join(f"a{n}: invoices(first: 100) {{ nodes {{ id }} }}" for n in range(100))
    id = api.create()
    document = f'{{ customer(id: "{id}") {{ {lists} }} }}'
    assert statuses(api.token(id), document, 8)[-1] == 429
    assert statuses(api, document, 8)[-1] == 200
    assert statuses(Api(gateway.http), document, 32)[-1] == 429


def test_a_faulty_document_is_not_free(start):
    assert statuses(Api(start(rate_limit_anonymous=200).http), "{ typo }", 3) == [200, 200, 429]
