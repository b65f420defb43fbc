"""`make bench`: prints Markdown tables. docs/performance.md gives the method."""

import argparse
import math
import random
from collections import defaultdict
from statistics import median
from typing import NamedTuple

from tests.benchmark import agreement, bulk, finding, importing, subscribers, upgrading
from tests.benchmark.servers import Stage
from tests.benchmark.works import GATEWAY, INDEXED, MERCURIUS, WORKS

BODIES = 2000
PARTS = {
    "subscribers": subscribers,
    "import": importing,
    "bulk": bulk,
    "upgrade": upgrading,
    "finding": finding,
}


class Rounds(NamedTuple):
    rates: tuple
    medians: tuple
    p99s: tuple


def label(target, stage):
    return f"{target.program}, {target.database}, {stage.sizes[target.large]:,}"


def verdict(ratio, least):
    return "" if least is None else f"{least:.3g}: {'met' if ratio >= least else 'MISSED'}"


def measure(work, targets, stage, options, connections=16):
    alone = [target for target in targets if target.program == "alone"]
    targets = [target for target in targets if target not in alone]
    agreement.check(work, stage, targets)
    bodies, samples = {}, defaultdict(list)
    for target in targets:
        server = stage.server(target)
        rows = random.Random(1).choices(range(stage.sizes[target.large]), k=BODIES)
        bodies[target] = [work.body(target, server, n) for n in rows]
        # Node needs a few seconds to compile its hot paths.
        server.measure(bodies[target], 4 if target.program in ("postgraphile", "mercurius") else 1)
    rounds, seconds = (1, 1) if work.goals is INDEXED else (options.rounds, options.seconds)
    seconds *= 1 + work.writes  # long enough to hold the work that a write leaves for later
    for _ in range(rounds):
        for target in targets:
            server = stage.server(target)
            samples[target].append(server.measure(bodies[target], seconds, connections))
        for target in alone:
            samples[target].append((stage.measure_alone(target, seconds), math.nan, math.nan))
    return {target: Rounds(*zip(*runs, strict=True)) for target, runs in samples.items()}


def ratio_of(ours, theirs):
    """Round by round, since the machine's speed drifts. A stall can leave a round with nothing."""
    return median(a / b if b else math.inf for a, b in zip(ours, theirs, strict=True))


def compare(plan, stage, options):
    everyone = list(dict.fromkeys(target for _, targets in plan for target in targets))
    ratios = []
    stage.load(everyone)
    print("\n| Work | Server | Requests/s | p99, ms |\n| --- | --- | ---: | ---: |")
    for work, targets in plan:
        results = measure(work, targets, stage, options)
        for target, rounds in results.items():
            rate, _, p99 = map(median, rounds)
            print(
                f"| {work.name} | {label(target, stage)} | {rate:,.0f} | {p99:.1f} |",
                flush=True,
            )
        for goal in work.goals:
            if {goal.target, goal.against} <= results.keys():
                ratio = ratio_of(results[goal.target].rates, results[goal.against].rates)
                sides = [label(side, stage) for side in (goal.target, goal.against)]
                verdicts = [verdict(ratio, least) for least in (goal.must, goal.aim)]
                cells = [work.name, *sides, f"{ratio:.2f}", *verdicts]
                ratios.append(f"| {' | '.join(cells)} |")
        if {GATEWAY, MERCURIUS} <= results.keys():
            alone = measure(work, [GATEWAY, MERCURIUS], stage, options, connections=1)
            times = [rounds.medians for rounds in alone.values()]
            ratio = ratio_of(*times)
            verdicts = [verdict(most / ratio, 1) for most in (1.25, 1)]
            cells = [f"{work.name}, one connection", *(f"{median(t):.2f} ms" for t in times)]
            ratios.append(f"| {' | '.join([*cells, f'{ratio:.2f}', *verdicts])} |")
    print("\n| Work | Server | Against | Ratio | Must | Aim |" + "\n" + "| --- " * 6 + "|")
    print(*ratios, "\n| Server | Peak memory, MB |\n| --- | ---: |", sep="\n")
    for target in (target for target in everyone if target.program != "alone"):
        print(f"| {label(target, stage)} | {stage.server(target).peak_megabytes():.0f} |")


def main():
    parser = argparse.ArgumentParser(prog="make bench ARGS=...")
    parser.add_argument("--customers", type=int, default=100_000)
    parser.add_argument("--large", type=int, default=1_000_000, help="0 leaves this size out")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=int, default=1, help="of each server in each round")
    parser.add_argument("--only", default="", help="starts of the works' names, with commas")
    parser.add_argument("--without", default="", help="servers or databases, with commas")
    options = parser.parse_args()

    def wanted(target):
        is_left_out = {target.program, target.database} & {*options.without.split(",")}
        return (options.large or not target.large) and not is_left_out

    def chosen(name):
        return any(name.lower().startswith(part) for part in options.only.lower().split(","))

    plan = [
        (work, targets)
        for work in WORKS
        for targets in [list(filter(wanted, work.targets))]
        if chosen(work.name)
    ]
    if plan:
        with Stage(options.customers, options.large) as stage:
            compare(plan, stage, options)
    # On a stage of their own, where no other server adds to PostgreSQL's counters.
    with Stage(options.customers, options.large) as stage:
        for name, part in PARTS.items():
            if chosen(name) and (options.large or part is not upgrading):
                part.report(stage)


main()
