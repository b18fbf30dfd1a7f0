"""Time crossover_kron beside its peers, from formula to p-values, on simulated trials.

The table is printed and written to nbs/results/benchmark.csv. R's geepack, nlme and lmerTest are
timed too where Rscript and those packages are installed.
"""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from formulaic import model_matrix

import crossover_kron as ck

RESULTS = Path(__file__).resolve().parents[1] / "nbs" / "results"
FORMULA = "y ~ C(period) + treatment + carry_B + carry_C + C(time)"
CROSSED = "y ~ (C(period) + treatment + carry_B + carry_C) * C(time)"
GAUSSIAN = ck.Scenario(
    "williams", {"A": 0, "B": 0.2, "C": 0.4}, times=10, carryover={"C": 0.1}, psi=0.3, within=0.5
)
COUNTS = GAUSSIAN.replace(family="poisson", mean=5, dispersion=2)

MONITOR = ck.Scenario("ab/ba", {"A": 0, "B": 0.3}, times=288, rho=0.3, within=0.8)
Row = dict[str, Any]

R_SCRIPT = """
args <- commandArgs(TRUE); d <- read.csv(args[1]); f <- as.formula(args[2]); family <- get(args[3])
fit <- list(
  geepack = function() geepack::geeglm(f, family, d, id = subject, corstr = "exchangeable"),
  nlme = function() nlme::lme(f, d, ~ 1 | subject, nlme::corAR1(form = ~ time | subject / period)),
  lmerTest = function() lmerTest::lmer(update(f, ~ . + (1 | subject / period)), d))
present <- requireNamespace(args[4], quietly = TRUE)
cat(if (present) system.time(summary(fit[[args[4]]]()))[["elapsed"]] else NaN)
"""


def make_trial(scenario: ck.Scenario, n: int, seed: int = 0) -> pd.DataFrame:
    """Return a simulated trial as a file would give it: text labels, and no rows for gaps."""
    data = ck.add_carryover(ck.simulate_trial(scenario, n, seed))
    return data.dropna().astype({"treatment": str}).reset_index(drop=True)


def seconds(job: Callable[[], object], repeats: int) -> float:
    """Return the median time of a job."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def ours(data: pd.DataFrame, formula: str, family: str = "gaussian") -> object:
    """Fit Ψ ⊗ AR(1), and compute the default errors, degrees of freedom and p-values."""
    result = ck.CrossoverGEE(formula, data, family=family).fit()
    return result.params, result.bse, result.df, result.pvalues


def theirs(data: pd.DataFrame, formula: str, family: str) -> object:
    """Fit statsmodels' exchangeable GEE, with the plain sandwich."""
    import statsmodels.api as sm  # here, to keep it out of the memory of the fresh processes

    kind = sm.families.Poisson() if family == "poisson" else sm.families.Gaussian()
    structure = sm.cov_struct.Exchangeable()
    result = sm.GEE.from_formula(formula, "subject", data, family=kind, cov_struct=structure).fit()
    return result.params, result.bse, result.pvalues


def r_seconds(package: str, data: pd.DataFrame, formula: str, family: str) -> Row:
    """Time one of R's packages, without the start-up or the reading of the file."""
    if shutil.which("Rscript") is None:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        file, script = Path(folder) / "trial.csv", Path(folder) / "time.R"
        data.to_csv(file, index=False)
        script.write_text(R_SCRIPT)
        command = ["Rscript", str(script), str(file), formula.replace("C(", "factor("), family]
        return {package: float(subprocess.check_output([*command, package], text=True))}


def least_squares(data: pd.DataFrame, formula: str, repeats: int) -> float:
    """Time one least-squares solve of the same size, with its matrix already made."""
    y, x = (np.asarray(side, dtype=float) for side in model_matrix(formula, data))
    return seconds(lambda: np.linalg.lstsq(x, y), repeats)


def single_fits(n: int, repeats: int, with_r: bool) -> list[Row]:
    """Time one large fit in each case."""
    complete, gaps = make_trial(GAUSSIAN, n), make_trial(GAUSSIAN.replace(skip=0.1), n)
    varied = complete.assign(x=np.random.default_rng(0).normal(size=len(complete)))
    cases = [
        ("complete", 50, complete, FORMULA, "gaussian"),
        ("10% missing", 20, gaps, FORMULA, "gaussian"),
        ("70 coefficients, 10% missing", 8, gaps, CROSSED, "gaussian"),
        ("a covariate on every row", 12, varied, FORMULA + " + x", "gaussian"),
        ("Poisson", None, make_trial(COUNTS, n), FORMULA, "poisson"),
    ]
    return [
        {
            "case": f"{n:,} subjects, {name}",
            "target": target,
            "ours": seconds(partial(ours, data, formula, family), 3 * repeats),
            "statsmodels": seconds(partial(theirs, data, formula, family), repeats),
            "least_squares": least_squares(data, formula, repeats),
        }
        | (r_seconds("geepack", data, formula, family) if with_r and formula != CROSSED else {})
        for name, target, data, formula, family in cases
    ]


def mixed_model(n: int, repeats: int, with_r: bool) -> Row:
    """Time a subject effect with AR(1) by REML, with Kenward and Roger's tests."""
    data = make_trial(GAUSSIAN.replace(psi=0, rho=0.4, skip=0.1), n)
    corr = ck.Kronecker("ar1", "independence", subject_effect=True)
    return {
        "case": f"{n:,} subjects, REML, 10% missing",
        "target": 10,
        "ours": seconds(
            lambda: ck.CrossoverREML(FORMULA, data, corr=corr).fit().pvalues, 3 * repeats
        ),
        "least_squares": least_squares(data, FORMULA, repeats),
    } | (r_seconds("nlme", data, FORMULA, "gaussian") if with_r else {})


def random_effects(n: int, repeats: int, with_r: bool) -> Row:
    """Time effects for the subject and its periods. lmer's tests are Satterthwaite's, ours KR."""
    truth = GAUSSIAN.replace(psi=0, within=0, skip=0.1, random={"subject": 1, "period": 0.5})
    data, random = make_trial(truth, n), ("subject", "period")
    row: Row = {
        "case": f"{n:,} subjects, REML, random subject and period, 10% missing",
        "ours": seconds(
            lambda: ck.CrossoverREML(FORMULA, data, random=random).fit().pvalues, 3 * repeats
        ),
        "least_squares": least_squares(data, FORMULA, repeats),
    }
    return row | (r_seconds("lmerTest", data, FORMULA, "gaussian") if with_r else {})


def many_variances(n_times: int, repeats: int) -> list[Row]:
    """Time REML on a long series, with one variance and with one for each time."""
    data = ck.simulate_trial(MONITOR.replace(times=n_times), 20, seed=0)
    corr = ck.Kronecker("ar1", "independence", subject_effect=True)

    def fit(variances: str | None) -> object:
        formula = "y ~ C(period) + treatment + C(time)"
        return ck.CrossoverREML(formula, data, corr=corr, variances=variances).fit().pvalues

    return [
        {
            "case": f"REML, 20 subjects × 2 × {n_times} times, {name}",
            "ours": seconds(partial(fit, variances), repeats),
        }
        for name, variances in (("one variance", None), ("a variance for each time", "time"))
    ]


def refits(n_trials: int, repeats: int) -> Row:
    """Time a study of small trials. Ours includes drawing them; the loop's are drawn already."""
    trials = [make_trial(GAUSSIAN, 12, seed) for seed in range(n_trials)]
    study = partial(
        ck.run_study, GAUSSIAN, 12, n_trials, corr=ck.Kronecker(), formula=FORMULA, progress=False
    )
    return {
        "case": f"12 subjects, {n_trials:,} refits in a study",
        "ours": seconds(lambda: study().summary(), repeats),
        "statsmodels": seconds(lambda: [theirs(data, FORMULA, "gaussian") for data in trials], 1),
    }


def reading(n: int, repeats: int) -> list[Row]:
    """Time `read_trial` beside pandas, which is told all that it needs to know about the file."""
    rows = []
    for size in (n, 10 * n):
        data = ck.simulate_trial(GAUSSIAN, size, 0)
        gaps = data.assign(y=data["y"].mask(data.index % 17 == 0))
        untidy: dict[str, Any] = {"sep": ";", "decimal": ","}
        titled = "A simulated trial\n\n" + gaps.to_csv(index=False, na_rep="n/a", **untidy)
        cases: list[tuple[str, int, str, dict[str, Any]]] = [
            ("clean", 5, data.to_csv(index=False), {}),
            ("clean, two decimals", 5, data.round(2).to_csv(index=False), {}),
            ("decimal commas, a title, missing marks", 15, titled, untidy | {"skiprows": 2}),
        ]
        with tempfile.TemporaryDirectory() as folder:
            for name, target, text, told in cases:
                (file := Path(folder) / "trial.csv").write_text(text)
                row: Row = {"case": f"read {len(data):,} rows, {name}", "target": target}
                row["ours"] = seconds(partial(ck.read_trial, file), 3 * repeats)
                row["pandas"] = seconds(partial(pd.read_csv, file, **told), 3 * repeats)
                rows.append(row)
    return rows


def small_jobs(repeats: int) -> list[Row]:
    """Time the usual analysis of the example trial, and the start of a program."""
    analyse = partial(ck.analyse, ck.example_trial(), "pressure")
    command = "from crossover_kron._cli import main; main(['{}'])"
    starts = {"import crossover_kron": "import crossover_kron"}
    starts |= {f"crossover-kron {flag}": command.format(flag) for flag in ("--help", "--version")}
    jobs: dict[str, Callable[[], object]] = {
        "analyse, 12 subjects": analyse,
        "analyse, 12 subjects, and print the report": lambda: str(analyse()),
    }
    for name, code in starts.items():
        jobs[name] = partial(subprocess.check_output, [sys.executable, "-c", code])
    return [{"case": name, "ours": seconds(job, 3 * repeats)} for name, job in jobs.items()]


def peak_gb() -> float:
    """Return this whole process's peak memory."""
    import resource  # not on Windows

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def measure(kind: str, size: int, skip: float) -> None:
    """Print the time of one job, and the peak memory in GB of this whole process."""
    if kind == "fit":
        elapsed = seconds(partial(ours, make_trial(GAUSSIAN.replace(skip=skip), size), FORMULA), 5)
    else:
        data = ck.simulate_trial(MONITOR.replace(times=size, skip=skip), 20, seed=0)
        elapsed = seconds(partial(ck.analyse, data, "y"), 3)
    print(elapsed, peak_gb())


def fresh_processes(n: int, n_times: int, quick: bool) -> list[Row]:
    """Measure the jobs whose memory matters, each in a process of its own."""
    cases = [
        (f"{size:,} subjects, {skip:.0%} missing", "fit", size, skip)
        for skip in (0, 0.1)
        for size in (n, 10 * n)
    ]
    cases += [
        (f"analyse, 20 subjects × 2 × {n_times} times, {skip:.0%} missing", "long", n_times, skip)
        for skip in (0, 0.03)
    ]
    rows = []
    for name, *job in cases[:: 5 if quick else 1] if os.name == "posix" else ():
        command = [sys.executable, __file__, "--measure", *map(str, job)]
        elapsed, peak = map(float, subprocess.check_output(command, text=True).split())
        rows.append({"case": name, "ours": elapsed, "peak_gb": peak})
    return rows


def heading(what: str) -> str:
    """Write a stored table's first line: what it holds, the hardware and the versions."""
    info, processor = Path("/proc/cpuinfo"), platform.processor()
    if info.exists() and (found := re.search(r"model name\s*: (.*)", info.read_text())):
        processor = found[1]
    libraries = [
        f"{name} {version(name)}" for name in ("numpy", "pandas", "formulaic", "statsmodels")
    ]
    python = f"Python {platform.python_version()}"
    machine = f"{os.cpu_count()} cores of {processor}; {', '.join([python, *libraries])}"
    return f"# {what}, simulated, with crossover_kron {version('crossover_kron')}. {machine}\n"


def main() -> None:
    """Run every case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, and no file is written")
    parser.add_argument("--no-r", action="store_true", help="leave out R")
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ck.TrialWarning)
    if args.measure:
        measure(args.measure[0], int(args.measure[1]), float(args.measure[2]))
        return
    n, n_trials, n_times, repeats = (120, 10, 12, 1) if args.quick else (6000, 500, 288, 3)
    with_r = not (args.no_r or args.quick)
    # These come before this process grows, because a child inherits its peak memory.
    fresh = fresh_processes(n, n_times, args.quick)
    rows = [*single_fits(n, repeats, with_r), mixed_model(n // 10, repeats, with_r)]
    rows += [random_effects(n // 10, repeats, with_r), *many_variances(min(n_times, 190), repeats)]
    rows += [refits(n_trials, repeats), *reading(n, repeats), *small_jobs(repeats)]
    table = pd.DataFrame([*rows, *fresh]).round(4)
    print(table.to_string(index=False, na_rep=""))
    if not args.quick:
        text = heading("Seconds") + table.to_csv(index=False)
        (RESULTS / "benchmark.csv").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
