"""`gateway duplicates`. What counts as a duplicate is tested with the API."""

import csv
from itertools import combinations

HEADER = ["id", "duplicate_id", "score", "reasons"]
ADA = {"name": "Ada Lovelace", "email": "ada@one.test", "phone": "202 555 0143"}


def rows_of(text):
    header, *rows = csv.reader(text.splitlines())
    assert header == HEADER
    return rows


def test_each_pair_is_written_once_and_the_likeliest_first(api, command, tmp_path):
    namesakes = tuple(api.create(name="Wendell Quist") for _ in range(2))
    copies = [api.create(**ADA) for _ in range(3)]
    ran = command("duplicates", "pairs.csv")
    assert (ran.code, ran.output) == (0, "Found 3 pairs among 5 customers in test mode.\n")
    rows = rows_of((tmp_path / "pairs.csv").read_text())
    assert sorted(tuple(row[:2]) for row in rows) == sorted(combinations(copies, 2))
    assert {row[3] for row in rows} == {"same name; same email; same phone"}

    *likely, last = rows_of(command("duplicates", "-", "--min-score", 0.1).stdout)
    assert likely == rows and tuple(last[:2]) == namesakes
    assert rows_of(command("duplicates", "-", "--min-score", last[2]).stdout)[-1] == last


def test_live_mode_is_apart(gateway, command):
    ids = [gateway.api(live=True).create(**ADA) for _ in range(2)]
    assert [row[:2] for row in rows_of(command("duplicates", "-", "--live").stdout)] == [ids]
    assert rows_of(command("duplicates", "-").stdout) == []


def test_an_empty_database_gives_a_header(command, tmp_path):
    assert "0 pairs among 0 customers" in command("duplicates", "pairs.csv").output
    assert rows_of((tmp_path / "pairs.csv").read_text()) == []


def test_bad_arguments_write_nothing(command, tmp_path):
    for arguments, message in (
        (["missing/pairs.csv"], "cannot write"),
        (["pairs.xlsx"], ".csv"),
        (["pairs.csv", "--min-score", "2"], "--min-score"),
        (["pairs.csv", "--min-score", "nan"], "--min-score"),
    ):
        ran = command("duplicates", *arguments)
        assert ran.code != 0 and message in ran.output
    assert list(tmp_path.iterdir()) == []
