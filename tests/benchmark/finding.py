"""Ranked search and duplicates, among customers with realistic names, on PostgreSQL."""

import asyncio
import csv
import os
import random
import string
import subprocess
import sys
import time
from statistics import median, quantiles

import httpx2

from tests.benchmark import febrl, people
from tests.support.databases import migrate, sql
from tests.support.processes import COMMAND, environment

SEARCHES, ROUNDS = 1000, 3
FOUND = "{ customer { name } }"
SEARCH = f"query($text: String!) {{ customerSearch(text: $text, first: 5) {FOUND} }}"
MATCHES = f"query($input: CustomerMatchInput!) {{ customerMatches(input: $input) {FOUND} }}"
SUBSTRING = """query($text: String!) {
  customers(filter: { name: { contains: $text } }, first: 5) { nodes { name } }
}"""


def with_typo(name, chance):
    """In a word of four letters or more: one is changed, added, dropped or swapped."""
    words = name.split()
    place = chance.choice([n for n, word in enumerate(words) if len(word) >= 4])
    word, letter = words[place], chance.choice(string.ascii_lowercase)
    at = chance.randrange(len(word) - 1)
    head, tail = word[:at], word[at:]
    edits = (letter + tail[1:], letter + tail, tail[1:], tail[1] + tail[0] + tail[2:])
    words[place] = head + chance.choice(edits)
    typed = " ".join(words)
    return typed if typed.lower() != name.lower() else with_typo(name, chance)


def _load(stage, count):
    url = stage.new_database("postgresql", f"people{count}")
    migrate(url)
    halves = ((0, count // 2), (count // 2, count))
    command = [sys.executable, "-m", "tests.benchmark.people", url]
    loaders = [subprocess.Popen([*command, *map(str, half)]) for half in halves]
    assert not any([loader.wait() for loader in loaders])  # noqa: C419
    sql(url, "VACUUM ANALYZE")
    sql(url, "CHECKPOINT")
    return url


def _requests(count):
    """By work: the document, and for each customer that is sought its name and the variables."""
    chance, sought = random.Random(1), []
    while len(sought) < SEARCHES:
        row = people.person(chance.randrange(count))
        if max(map(len, row["name"].split())) >= 4:
            sought.append((row, with_typo(row["name"], chance)))

    def form(row, typed):
        place = row["address"]
        address = {
            "line1": place["line1"],
            "city": place["city"],
            "postalCode": place["postal_code"],
        }
        return {"input": {"name": typed, "address": address}}

    return {
        "Exact substring": (SUBSTRING, [(row["name"], {"text": row["name"]}) for row, _ in sought]),
        "Search with a typo": (SEARCH, [(row["name"], {"text": typed}) for row, typed in sought]),
        "customerMatches": (MATCHES, [(row["name"], form(row, typed)) for row, typed in sought]),
    }


def _ask(client, document, requests):
    """Each one's milliseconds, and whether a customer of the name was among the results."""
    for name, variables in requests:
        start = time.perf_counter()
        reply = client.post("", json={"query": document, "variables": variables})
        milliseconds = 1000 * (time.perf_counter() - start)
        assert "errors" not in reply.json(), reply.text
        yield milliseconds, f'"name":"{name}"' in reply.text


def _report_requests(stage, urls):
    clients, plans, results = {}, {count: _requests(count) for count in urls}, {}
    for count, url in urls.items():
        server = stage.gateway(url)
        headers = {"authorization": f"Bearer {server.key}"}
        client = httpx2.Client(base_url=server.url, headers=headers, timeout=60, trust_env=False)
        clients[count] = stage.enter_context(client)
    for round_ in range(-1, ROUNDS):  # the first warms up
        for count, works in plans.items():
            for work, (document, requests) in works.items():
                some = requests[round_::ROUNDS] if round_ >= 0 else requests[:30]
                answers = list(_ask(clients[count], document, some))
                results.setdefault((work, count), []).extend(answers if round_ >= 0 else ())
    print("\n| Work | Customers | In the first five | Median, ms | Mean, ms | p99, ms |")
    print("| --- " + "| ---: " * 5 + "|")
    for (work, count), answers in sorted(results.items()):
        times, hits = zip(*answers, strict=True)
        figures = (median(times), sum(times) / len(times), quantiles(times, n=100)[98])
        cells = " | ".join(f"{each:.1f}" for each in figures)
        print(f"| {work} | {count:,} | {sum(hits) / len(hits):.1%} | {cells} |", flush=True)


def scan(url, path):
    """The pairs, the seconds, and the peak megabytes."""
    start = time.monotonic()
    command = [*COMMAND, "duplicates", path]
    with subprocess.Popen(command, env=environment(url), stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.monotonic() - start
    assert status == 0
    with path.open(newline="") as file:
        pairs = {frozenset((row["id"], row["duplicate_id"])) for row in csv.DictReader(file)}
    return pairs, seconds, usage.ru_maxrss / 1024


def _report_scans(stage, urls):
    path = stage.folder / "duplicates.csv"
    print("\n| Scanned | False pairs | Seconds | Peak MB |\n" + "| ---: " * 4 + "|")
    for count, url in urls.items():
        pairs, seconds, megabytes = scan(url, path)
        print(f"| {count:,} | {len(pairs):,} | {seconds:.1f} | {megabytes:.0f} |", flush=True)
    print("\n| Set | Precision | Recall | F1 |\n| --- " + "| ---: " * 3 + "|")
    for number in (1, 3):
        url = stage.new_database("postgresql", f"febrl{number}")
        asyncio.run(people.store(url, febrl.customers(number)))
        found, true = scan(url, path)[0], febrl.true_pairs(number)
        right = len(found & true)
        figures = (right / len(found), right / len(true), 2 * right / (len(found) + len(true)))
        print(f"| FEBRL {number} | {' | '.join(f'{each:.3f}' for each in figures)} |", flush=True)


def report(stage):
    urls = {count: _load(stage, count) for count in stage.sizes.values() if count}
    _report_requests(stage, urls)
    _report_scans(stage, urls)
