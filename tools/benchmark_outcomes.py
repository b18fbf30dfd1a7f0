"""Time analyse_outcomes on a simulated panel, beside lmerTest with emmeans.

Each outcome has 24 subjects, 3 periods and 4 times. Times are CPU seconds on one core, from the
table in memory to the table of contrasts. Each case runs in a fresh process, whose peak memory is
recorded. The table is printed and written to nbs/results/benchmark_outcomes.csv.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from benchmark import RESULTS, heading, peak_gb
from threadpoolctl import threadpool_limits

import crossover_kron as ck

SCENARIO = ck.Scenario("williams", {"A": 0, "B": 0, "C": 0}, times=4)
CASES: dict[str, dict[str, Any]] = {
    "default": {},
    "named": {"corr": ck.Kronecker("ar1", "unstructured")},
    "default, own gaps": {},
}

# The same mean model as analyse's, and the same contrasts. The first outcome only warms R up.
R_SCRIPT = """
suppressMessages({library(lmerTest); library(emmeans)})
d <- read.csv(commandArgs(TRUE)[1]); outcomes <- grep("^m[0-9]", names(d), value = TRUE)
for (x in c("subject", "period", "treatment", "time")) d[[x]] <- factor(d[[x]])
one <- function(name) suppressMessages(suppressWarnings({
  d$y <- d[[name]]
  fit <- lmer(y ~ (period + treatment + carry_B + carry_C) * time + (1 | subject / period), d)
  means <- emmeans(fit, "treatment", at = list(carry_B = 0, carry_C = 0), data = d[!is.na(d$y), ],
                   lmer.df = "satterthwaite")
  summary(pairs(means, adjust = "holm"), infer = TRUE)
}))
invisible(one(outcomes[1]))
cat(sum(system.time(for (name in outcomes) one(name))[1:2]))
"""


def make_panel(count: int, case: str) -> tuple[pd.DataFrame, list[str]]:
    """Simulate outcomes that each have their own effect, subject level and serial correlation."""
    trial = ck.simulate_trial(SCENARIO, 24, 0).drop(columns="y")
    values, lag = np.empty((count, len(trial))), np.abs(np.subtract.outer(range(4), range(4)))
    for k, row in enumerate(values):
        rng = np.random.default_rng(k)
        share, serial = rng.uniform(0.1, 0.7, 2)
        root = np.linalg.cholesky(share + (1 - share) * np.kron(np.eye(3), serial**lag))
        row[:] = 20 + (rng.normal(size=(24, 12)) @ root.T).ravel()
        row += rng.normal(0, 0.2) * (trial["treatment"] == "C").to_numpy()
        if case.endswith("gaps"):
            row[rng.random(len(row)) < 0.1] = np.nan
    names = [f"m{k}" for k in range(count)]
    return pd.concat([trial, pd.DataFrame(values.T, columns=names)], axis=1), names


def measure(case: str, count: int) -> None:
    """Print the CPU seconds of one case, and this process's peak memory in GB."""
    data, names = make_panel(count, case)
    warnings.simplefilter("ignore", ck.TrialWarning)
    ck.analyse(data.iloc[:, :6], names[0])  # to load the libraries
    with threadpool_limits(1):
        start = time.process_time()
        table = ck.analyse_outcomes(data, names, across="fdr_bh", **CASES[case]).contrasts
        seconds = time.process_time() - start
    assert len(table) == 3 * count
    print(seconds, peak_gb())


def peer_seconds(case: str, count: int) -> float:
    """Return R's CPU seconds an outcome, over the panel's first outcomes."""
    if not count or shutil.which("Rscript") is None:
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        file, script = Path(folder) / "panel.csv", Path(folder) / "time.R"
        ck.add_carryover(make_panel(count, case)[0]).to_csv(file, index=False)
        script.write_text(R_SCRIPT)
        return float(subprocess.check_output(["Rscript", script, file], text=True)) / count


def main() -> None:
    """Run every case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, no R and no file")
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure(args.measure[0], int(args.measure[1]))
        return
    sizes = [("default", 1000), ("named", 1000), ("default, own gaps", 1000)]
    sizes = (
        [("default", 30)] if args.quick else [("default", 100), *sizes, ("default, own gaps", 100)]
    )
    subset, rows = 0 if args.quick else 40, []
    peers = {gaps: peer_seconds(gaps, subset) for gaps in ("", "own gaps")}
    for case, count in sizes:
        command = [sys.executable, __file__, "--measure", case, str(count)]
        seconds, peak = map(float, subprocess.check_output(command, text=True).split())
        each, peer = seconds / count, peers[case.partition(", ")[2]]
        rows.append((case, count, seconds, 1e3 * each, peak, subset, 1e3 * peer, peer / each))
    heads = "case outcomes seconds ms_each peak_gb peer_outcomes peer_ms_each ratio"
    table = pd.DataFrame(rows, columns=heads.split()).round(2)
    print(table.to_string(index=False, na_rep=""))
    if not args.quick:
        text = heading("CPU time on one core") + table.to_csv(index=False)
        (RESULTS / "benchmark_outcomes.csv").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
