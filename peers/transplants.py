"""The heart transplant example of R's msm."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import Comparison, epifolio

STUDY = """
    format = 1
    model.flows = [
      "well -> mild : q12*well", "well -> dead : q14*well",
      "mild -> well : q21*mild", "mild -> severe : q23*mild", "mild -> dead : q24*mild",
      "severe -> mild : q32*severe", "severe -> dead : q34*severe",
    ]
    compartments = { well = 1, mild = 0, severe = 0, dead = 0 }
    parameters = { q12 = 0.25, q14 = 0.25, q21 = 0.166, q23 = 0.166, q24 = 0.166, q32 = 0.25, q34 = 0.25 }
    [experiments.visits]
    run = "panel"
    subject = "PTNUM"
    time = "years"
    state = "state"
    states = { 1 = "well", 2 = "mild", 3 = "severe", 4 = "dead" }
    exact = ["dead"]
    estimate = ["q12", "q14", "q21", "q23", "q24", "q32", "q34"]
"""


def histories() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "cav.csv"
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(data)]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
        ours, found = epifolio(f"{STUDY}data = '{data}'", "visits", repeats=10)
    theirs, deviance, *rate = map(float, output.split())
    own = [found["estimate"]["q12"], *found["interval"]["q12"]]
    gap = max(abs(a / b - 1) for a, b in zip(own, rate, strict=True))
    evidence = f"-2 log L {found['minus_2_log_l']:.3f} against {deviance:.3f}; q12 and its interval differ by {gap:.0e}"
    agrees = abs(found["minus_2_log_l"] - deviance) < 0.01 and gap < 5e-3
    yield Comparison("Heart transplants, with intervals", "msm", ours, theirs, agrees, evidence)
