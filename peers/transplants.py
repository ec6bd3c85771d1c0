"""The heart transplant example of R's msm: plain, with rates that step, and with misclassified stages."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import Comparison, epifolio, whole_command

STATES = {"1": "well", "2": "mild", "3": "severe", "4": "dead"}
RATES = {
    "q12": 0.25,
    "q14": 0.25,
    "q21": 0.166,
    "q23": 0.166,
    "q24": 0.166,
    "q32": 0.25,
    "q34": 0.25,
}
ONWARD = {name: value for name, value in RATES.items() if name[1] < name[2]}
MISTAKES = {"e12": 0.1, "e21": 0.1, "e23": 0.1, "e32": 0.1}

# In the order of the R script: a title, the unknowns, and a factor on every rate.
VARIANTS = [
    ("Heart transplants, with intervals", RATES, ""),
    ("Heart transplants, with rates that step", RATES | {"later": 1}, "if(t < 5, 1, later)*"),
    ("Heart transplants, with misclassified stages", ONWARD | MISTAKES, ""),
]


def table(entries: dict[str, Any]) -> str:
    return (
        "{ " + ", ".join(f'"{key}" = {json.dumps(value)}' for key, value in entries.items()) + " }"
    )


def route(name: str) -> str:
    return f"{STATES[name[1]]} -> {STATES[name[2]]}"


def study(unknowns: dict[str, float], factor: str, data: Path) -> str:
    flows = [
        f"{route(name)} : {factor}{name}*{STATES[name[1]]}" for name in unknowns if name in RATES
    ]
    return f"""
        format = 1
        model.flows = {json.dumps(flows)}
        compartments = {{ well = 1, mild = 0, severe = 0, dead = 0 }}
        parameters = {table(unknowns)}
        [experiments.visits]
        run = "panel"
        data = '{data}'
        subject = "PTNUM"
        time = "years"
        state = "state"
        states = {table(STATES)}
        exact = ["dead"]
        misclassified = {table({route(name): name for name in unknowns if name in MISTAKES})}
        estimate = {json.dumps(list(unknowns))}
    """


def histories() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "cav.csv"
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(data)]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        for (title, unknowns, factor), line in zip(VARIANTS, output.splitlines(), strict=True):
            ours, found = epifolio(study(unknowns, factor, data), "visits", repeats=10)
            theirs, deviance, *rate = map(float, line.split())
            own = [found["estimate"]["q12"], *found["interval"]["q12"]]
            gap = max(abs(a / b - 1) for a, b in zip(own, rate, strict=True))
            ours_deviance = found["minus_2_log_l"]
            evidence = f"-2 log L {ours_deviance:.3f} against {deviance:.3f}; q12 and its interval differ by {gap:.0e}"
            agrees = abs(ours_deviance - deviance) < 0.01 and gap < 5e-3
            yield Comparison(title, "msm", ours, theirs, agrees, evidence)
            if unknowns is RATES:
                ours = whole_command(study(unknowns, factor, data))
                yield Comparison(
                    "The same as a whole command", "msm", ours, theirs, agrees, evidence
                )
