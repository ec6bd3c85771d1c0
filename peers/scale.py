"""Runs kinds of experiment at a usual size and at ten times that, and prints their time and memory."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from common import ROOT

MODEL = """
    format = 1
    model.infected = ["I"]
    model.flows = ["S -> I : beta*S*I/1000", "I -> R : gamma*I", "R -> S : 0.05*R", {more}]
    compartments = {{ S = 900, I = 100, R = 0 }}
    parameters = {{ beta = 0.3, gamma = 0.1 }}
    experiments.r0.run = "r0"
"""
SERIES = 'data = "counts.csv", time = "day", observe.ill = "I", loss = "poisson"'
FIT = f'experiments.fit = {{ run = "fit", {SERIES}, estimate.beta = [0.1, 1] }}\n'


def plain(kind: str, settings: str, before: str = "", more: str = "") -> str:
    return f'{MODEL.format(more=more)}{before}\nexperiments.it = {{ run = "{kind}", {settings} }}'


def stages(count: int) -> str:
    return f"""
        format = 1
        groups.k = {{ from = 1, to = {count} }}
        model.infected = ["I"]
        model.flows = ["S -> I[1] : beta*S*I", "I[k] -> I[k+1] : {count}*I[k]", "I[{count}] -> S : {count}*I[{count}]"]
        compartments = {{ S = 1, "I[k]" = 0.001 }}
        parameters.beta = 2
        experiments.it = {{ run = "bifurcation", ranges.beta = [0.5, 3] }}
    """


def options(count: int) -> str:
    each = (f'o{k} = {{ cost = "{k * k}*r0.R0", effect = "{k}" }}' for k in range(count))
    return plain("cost_effectiveness", f"options = {{ {', '.join(each)} }}")


def series(count: int) -> str:
    times = [100 * k / (count - 1) for k in range(count)]
    return f"series.visits = {{ times = {times}, values = {[1 + math.sin(t) for t in times]} }}"


def pulses(count: int) -> str:
    return f'events.jab = {{ at = 0, every = {100 / count}, set.S = "{1 - 1 / count}*S" }}'


TRIGGERS = """
    events.close = { when = "I > 150", set.beta = 0.05 }
    events.open = { when = "I < 100", set.beta = 0.3 }
"""
COURSE = 'experiments.course = { run = "simulate", until = 100 }'
PRIOR = f"{SERIES}, priors.beta = [0.1, 1]"
# What grows, its usual size, and the study. The made-up data have 30 rows, unless they are what grows.
CASES: list[tuple[str, int, Callable[[int], str]]] = [
    ("`fit`: rows", 100, lambda _: plain("fit", f"{SERIES}, estimate.beta = [0.1, 1]")),
    (
        "`forecast`: samples",
        4000,
        lambda n: plain("forecast", f'of = "fit", times = [110], samples = {n}', FIT),
    ),
    (
        "`forecast`: times",
        20,
        lambda n: plain("forecast", f'of = "fit", times = {list(range(101, 101 + n))}', FIT),
    ),
    ("`posterior`: samples", 1000, lambda n: plain("posterior", f"{PRIOR}, samples = {n}")),
    ("`posterior`: rows", 100, lambda _: plain("posterior", PRIOR)),
    ("`filter`: particles", 10000, lambda n: plain("filter", f"{SERIES}, particles = {n}")),
    ("`filter`: rows", 30, lambda _: plain("filter", SERIES)),
    (
        "`rt`: times",
        100,
        lambda n: plain("rt", f'of = "course", times = {[100 * k / n for k in range(n)]}', COURSE),
    ),
    ("`bifurcation`: compartments", 4, stages),
    ("`cost_effectiveness`: options", 20, options),
    ("Timed events", 1000, lambda n: plain("simulate", "until = 100", pulses(n))),
    ("Triggered events: days", 3650, lambda n: plain("simulate", f"until = {n}", TRIGGERS)),
    (
        "A series: points",
        1000,
        lambda n: plain("simulate", "until = 100", series(n), '"-> I : visits"'),
    ),
    (
        "A delay: days",
        3650,
        lambda n: plain("simulate", f"until = {n}", more='"-> S : (1 + sin(t))*delay(I, 5)/1e4"'),
    ),
]


def counts(rows: int) -> str:
    """The model's own course, by Euler's method and rounded."""
    susceptible, ill, step, lines = 900.0, 100.0, 1 / rows, ["day,ill"]
    for row in range(1, rows + 1):
        for _ in range(100):
            infections = 0.3 * susceptible * ill / 1000
            susceptible += step * (0.05 * (1000 - susceptible - ill) - infections)
            ill += step * (infections - 0.1 * ill)
        lines.append(f"{100 * row / rows},{round(ill)}")
    return "\n".join(lines)


def measure(study: str, rows: int) -> tuple[float, float]:
    """Seconds of processor time, and megabytes at the peak."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study, encoding="utf-8")
        Path(folder, "counts.csv").write_text(counts(rows), encoding="utf-8")
        command = [
            str(ROOT / "target/debug/epifolio"),
            "run",
            "study.toml",
            "--only",
            "it",
            "--json",
        ]
        child = subprocess.Popen(
            [*command, "--threads", "1"], cwd=folder, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"this study failed:\n{study}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


if __name__ == "__main__":
    print(
        "| What grows | From | Seconds | At ten times | MB | At ten times |\n|---|---|---|---|---|---|"
    )
    for name, usual, study in CASES:
        sizes = (usual, 10 * usual)
        found = [measure(study(size), size if name.endswith("rows") else 30) for size in sizes]
        times, memory = zip(*found, strict=True)
        cells = [name, f"{usual:,}", *(f"{t:.2f}" for t in times), *(f"{m:.0f}" for m in memory)]
        print(f"| {' | '.join(cells)} |", flush=True)
