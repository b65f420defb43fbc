def test_a_numbered_page_has_cursors_that_go_on(api):
    for name in "abcde":
        api.create(name=name)
    page = api.query("customers", "pageInfo { endCursor }", first=2, offset=1, sort="NAME_ASC")
    assert api.names(after=page["pageInfo"]["endCursor"], sort="NAME_ASC") == ["d", "e"]
    assert api.names(offset=3) == ["b", "a"]
    assert api.names(offset=10_000) == []


def test_a_wrong_offset_is_refused(api):
    api.create()
    cursor = api.query("customers", "pageInfo { endCursor }")["pageInfo"]["endCursor"]
    for name in ("customers", "invoices"):
        for offset in (-1, 10_001):
            assert api.query_error(name, "totalCount", offset=offset) == (
                "BAD_USER_INPUT",
                "`offset` must be from 0 to 10,000.",
            )
        for other in ({"last": 1}, {"after": cursor}, {"before": cursor}):
            code, message = api.query_error(name, "totalCount", offset=0, **other)
            assert code == "BAD_USER_INPUT"
            assert "goes with `first`" in message
