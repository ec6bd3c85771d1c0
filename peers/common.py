"""Timing epifolio, and one line of the comparison."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
T = TypeVar("T")


@dataclass
class Comparison:
    work: str
    peer: str
    ours: float
    theirs: float
    agrees: bool
    evidence: str


def bundled(name: str) -> str:
    return (ROOT / "reports" / "hiv" / f"{name}.toml").read_text(encoding="utf-8")


def epifolio(study: str, experiment: str, threads: int = 1, repeats: int = 3) -> tuple[float, Any]:
    """The least time of an experiment in seconds, and its results."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        path.write_text(study, encoding="utf-8")
        program = ROOT / "target" / "debug" / "examples" / "time"
        command = [str(program), str(path), experiment, str(threads), str(repeats)]
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds, run = output.split("\n", 1)
    return float(seconds), json.loads(run)["results"][experiment]


def whole_command(study: str) -> float:
    """The least time of `epifolio run` on one thread, with its start-up and the reading of files."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        path.write_text(study, encoding="utf-8")
        command = [str(ROOT / "target" / "debug" / "epifolio"), "run", "--threads", "1", str(path)]
        return timed(lambda: subprocess.run(command, capture_output=True, check=True), 10)[0]


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The least time of some work in seconds, and its result."""
    outcomes = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        outcomes.append((time.perf_counter() - began, result))
    return min(outcomes, key=lambda outcome: outcome[0])


def benchmarked(group: str, name: str) -> float:
    """The least time of one element in seconds, from a benchmark that has been run."""
    folder = ROOT / "target" / "criterion" / group / name / "new"
    elements = json.loads((folder / "benchmark.json").read_text())["throughput"]["Elements"]
    samples = json.loads((folder / "sample.json").read_text())
    pairs = zip(samples["times"], samples["iters"], strict=True)
    return float(1e-9 * min(time / count for time, count in pairs) / elements)
