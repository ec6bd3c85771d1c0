"""Runs each comparison, or those named, and prints a table. Fails if any answers disagree."""

import sys

from access import controls
from clearance import clearance
from events import events
from fits import fits
from patches import stiff_runs
from prevention import random_runs, simulations
from school import filters, posteriors
from transplants import histories

COMPARISONS = (
    simulations,
    events,
    clearance,
    stiff_runs,
    random_runs,
    controls,
    fits,
    histories,
    posteriors,
    filters,
)


def duration(seconds: float) -> str:
    scale, unit = next(
        (pair for pair in ((1, "s"), (1e-3, "ms")) if seconds >= pair[0]), (1e-6, "µs")
    )
    return f"{seconds / scale:.3g} {unit}"


def main() -> int:
    print("| Work | Peer | epifolio | Peer's time | Ratio | Agreement |\n|---|---|---|---|---|---|")
    all_agree = True
    for compare in COMPARISONS:
        if sys.argv[1:] and compare.__name__ not in sys.argv[1:]:
            continue
        for one in compare():
            all_agree &= bool(one.agrees)
            evidence = one.evidence if one.agrees else f"**DISAGREES**: {one.evidence}"
            cells = [
                one.work,
                one.peer,
                duration(one.ours),
                duration(one.theirs),
                f"{one.theirs / one.ours:.3g}",
                evidence,
            ]
            print(f"| {' | '.join(cells)} |", flush=True)
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
