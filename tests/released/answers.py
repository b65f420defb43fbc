"""Requests stored with a release's answers, to be asked again."""


def holds(now, then):
    """Whether all of `then` is there. A later release may add fields."""
    if isinstance(then, dict):
        return isinstance(now, dict) and all(
            name in now and holds(now[name], then[name]) for name in then
        )
    if isinstance(then, list):
        return isinstance(now, list) and len(now) == len(then) and all(map(holds, now, then))
    return now == then


def ask(http, credential, document, **variables):
    """The request and its answer. Of an error only the code is promised, not the message."""
    response = http.post(
        "/graphql",
        json={"query": document, "variables": variables},
        headers={"authorization": f"Bearer {credential}"},
    )
    body = response.json()
    return {
        "credential": credential,
        "document": document,
        "variables": variables,
        "status": response.status_code,
        "data": body.get("data"),
        "errors": [error["extensions"]["code"] for error in body.get("errors", [])],
    }


def asked_again(http, requests):
    return [
        ask(http, each["credential"], each["document"], **each["variables"]) for each in requests
    ]
