"""Time long series and power curves, in CPU seconds on one core. The trials are simulated.

Each case runs in a fresh process, whose peak memory is recorded. The table is printed and written
to nbs/results/benchmark_long.csv.
"""

import argparse
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from benchmark import RESULTS, heading, make_trial, peak_gb, r_seconds
from threadpoolctl import threadpool_limits

import crossover_kron as ck

MONITOR = ck.Scenario(
    "ab/ba", {"A": 0, "B": 0.3}, within=0.8, psi=0, random={"subject": 1, "period": 0.5}, skip=0.05
)
ANALYSES: dict[str, dict[str, Any]] = {
    "GEE": {},
    "REML": {"method": "reml"},
    "summary": {"summary": "mean"},
}
CURVES = {
    "power, AB/BA": ck.Scenario("ab/ba", {"A": 0, "B": 0.5}),
    "power, Williams": ck.Scenario("williams", {"A": 0, "B": 0.4, "C": 1}, times=4),
}
CASES = [(kind, times) for kind in ("GEE", "REML") for times in (29, 96, 288)]
CASES += [("GEE", 672), ("summary", 1344), ("summary", 13_440)]
CASES += [(kind, 19) for kind in CURVES]


def monitor_trial(times: int) -> pd.DataFrame:
    """Simulate 30 subjects in two periods. Past the limit on cells, a short trial is repeated."""
    own = min(times, 672)
    data = make_trial(MONITOR.replace(times=own), 30).drop(columns="carry_B")
    parts = [data.assign(time=data["time"] + start) for start in range(0, times, own)]
    return pd.concat(parts, ignore_index=True)


def timed(job: Callable[[], object]) -> tuple[object, float]:
    """Return a job's result and its CPU seconds."""
    start = time.process_time()
    return job(), time.process_time() - start


def measure(kind: str, size: int) -> None:
    """Print the seconds of one case and of its report, and this process's peak memory."""
    warnings.simplefilter("ignore", ck.TrialWarning)
    str(ck.analyse(ck.example_trial(), "pressure"))  # to load the libraries
    with threadpool_limits(1):
        if kind in CURVES:
            sizes = range(12, 12 + 6 * size, 6)
            print(timed(partial(ck.power, CURVES[kind], sizes))[1], "nan", peak_gb())
            return
        data = monitor_trial(size)
        analysis, fit = timed(partial(ck.analyse, data, "y", carryover=None, **ANALYSES[kind]))
        print(fit, fit + timed(analysis.__str__)[1], peak_gb())


def main() -> None:
    """Run every case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one tiny case, and no file")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure(args.measure[0], int(args.measure[1]))
        return
    rows = []
    for kind, size in [("summary", 4)] if args.quick else CASES:
        command = [sys.executable, __file__, "--measure", kind, str(size)]
        figures = map(float, subprocess.check_output(command, text=True).split())
        rows.append({"case": kind, "size": size})
        rows[-1] |= zip(["seconds", "with_report", "peak_gb"], figures, strict=True)
    for row in (x for x in rows if x["case"] == "REML" and shutil.which("Rscript")):
        formula = "y ~ C(period) + treatment + C(time)"
        row |= r_seconds("lmerTest", monitor_trial(int(str(row["size"]))), formula, "gaussian")
    table = pd.DataFrame(rows).round(2)
    print(table.to_string(index=False, na_rep=""))
    if not args.quick:
        text = heading("CPU time on one core") + table.to_csv(index=False)
        (RESULTS / "benchmark_long.csv").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
