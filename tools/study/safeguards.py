"""The levels and powers of the tests that stand beside the main comparison.

The trials are drawn here, with no help from the package, and each is given to `analyse`.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtr

import crossover_kron as ck
from study.runner import Runner, Tables

Floats = npt.NDArray[np.float64]
Rng = np.random.Generator

DESIGNS = {
    "AB/BA": "AB BA",
    "switchback": "ABA BAB",
    "Balaam": "AA AB BA BB",
    "partial replicate": "BAA ABA AAB",
    "pairs of 3": "AB AC BA BC CA CB",
    "Latin 3": "ABC BCA CAB",
    "Latin 4": "ABCD BCDA CDAB DABC",
    "Williams 3": "ABC ACB BAC BCA CAB CBA",
    "Williams 4": "ABDC BCAD CDBA DACB",
}


def treatments(design: str, n: int) -> Any:
    """Deal n subjects to a design's sequences in turn: n × P × 1."""
    sequences = np.array([list(each) for each in DESIGNS[design].split()])
    return sequences[np.arange(n) % len(sequences), :, None]


def as_table(given: Any, y: Floats, times: Sequence[float] = ()) -> pd.DataFrame:
    """Lay out subjects × periods × times of readings, with one row for each."""
    subject, period, visit = np.indices(y.shape).reshape(3, -1)
    table = pd.DataFrame({"subject": subject, "period": period + 1, "y": y.ravel()})
    table["treatment"] = np.broadcast_to(given, y.shape).ravel()
    return table.assign(time=np.asarray(times)[visit]) if len(times) else table


def levels(given: Any, rng: Rng, subject: float, period: float) -> Floats:
    """Draw a level for each subject and one for each of their periods, with these SDs."""
    own = rng.normal(0, subject, (len(given), 1, 1))
    return np.asarray(own + rng.normal(0, period, given.shape))


def quietly(trial: Callable[..., dict[str, Any]], seed: list[int], *cell: Any) -> dict[str, Any]:
    """Run one trial. One that cannot be analysed is counted as failed."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return trial(np.random.default_rng(seed), *cell) | {"failed": 0}
        except ck.TrialError:
            return {"failed": 1}


def shares(
    runner: Runner,
    trial: Callable[..., dict[str, Any]],
    names: list[str],
    cells: Sequence[tuple[Any, ...]],
    n_trials: int,
) -> pd.DataFrame:
    """Average what each cell's trials return."""
    rows, n_trials = [], runner.trials(n_trials)
    with Parallel(runner.n_jobs) as parallel:
        for k, (cell,) in runner.cells(cells):
            jobs = (delayed(quietly)(trial, [k, j], *cell) for j in range(n_trials))
            found = pd.DataFrame(parallel(jobs), dtype=float)
            counts = {"trials": n_trials, "failed": int(found.pop("failed").sum())}
            rows.append(dict(zip(names, cell, strict=True)) | counts | found.mean().to_dict())
    return pd.DataFrame(rows)


def drift_trial(rng: Rng, covariance: str, slope: float) -> dict[str, Any]:
    """Test treatment × time in two 4 × 4 squares with 5 times. D's effect falls by `slope`."""
    given, times = treatments("Williams 4", 8), np.arange(1.0, 6)
    noise = rng.normal(size=(8, 4, 5))
    if covariance == "AR(1), 0.8":
        noise = noise @ np.linalg.cholesky(0.8 ** np.abs(times - times[:, None])).T
    elif covariance == "spread grows with time":
        noise *= np.linspace(0.5, 2, 5)
    elif covariance == "one variable treatment":
        noise *= 1 + 1.5 * (given == "B")
    elif covariance == "a slope in each period":
        noise += rng.normal(0, 0.7, given.shape) * (times - 3)
    y = levels(given, rng, 2, 0.5) + noise + slope * (given == "D") * (3 - times)
    tests = ck.analyse(as_table(given, y, list(times)), "y", carryover=None).tests
    found = tests.set_index("term")["pvalue"] < 0.05
    return {"treatment_by_time": found["treatment:time"], "treatment": found["treatment"]}


def treatment_by_time(runner: Runner) -> Tables:
    """Measure the level under five covariances, and the power against a drift."""
    kinds = ["AR(1), 0.8", "spread grows with time", "one variable treatment"]
    cells = [(x, 0.0) for x in ["constant", *kinds, "a slope in each period"]]
    cells += [("constant", 0.75)]
    yield "treatment_by_time", shares(runner, drift_trial, ["covariance", "slope"], cells, 400)


def subgroup_trial(
    rng: Rng, design: str, n: int, times: int, ratio: float, method: str
) -> dict[str, Any]:
    """Test for an interaction that is not there. The first 6 subjects vary `ratio` times more."""
    given, small = treatments(design, n), np.arange(n)[:, None, None] < 6
    noise = levels(given, rng, 1, 0.5) + rng.normal(size=(*given.shape[:2], times))
    y = (given == "B") + noise * np.where(small, ratio, 1)
    data = as_table(given, y, range(1, times + 1) if times > 1 else ())
    data["group"] = np.where(data["subject"] < 6, "small", "large")
    carryover = None if design == "AB/BA" else "simple"
    table = ck.analyse(data, "y", by="group", method=method, carryover=carryover).subgroups
    rows = table[table["contrast"] == "B - A"].set_index("group")
    covers = (rows["lower"] < 1) & (rows["upper"] > 1)
    found = {"interaction": table.attrs["pvalue_interaction"] < 0.05}
    return found | {"covers_small": covers["small"], "covers_large": covers["large"]}


def subgroups(runner: Runner) -> Tables:
    """Measure the level of the test of interaction, and the coverage in each subgroup."""
    trials = [("Williams 3", 24, 1, 3), ("Williams 3", 12, 1, 1), ("AB/BA", 18, 3, 3)]
    cells = [(*each, method) for each in trials for method in ("gee", "reml")]
    names = ["design", "n_subjects", "times", "sd_ratio", "method"]
    yield "subgroups", shares(runner, subgroup_trial, names, cells, 800)


SAMPLED = [0.5, 1, 1.5, 2, 3, 4, 6, 12]
# The drift from one period to the next, the noise's SD, the share of very late peaks, B's delay.
PEAKS = {
    "drift": (0.5, 0.4, 0, 0),
    "ties": (0.03, 0.12, 0, 0),
    "late peaks": (0.1, 0.2, 0.05, 0),
    "delay": (0, 0.3, 0, 0.24),
}


def peak_trial(rng: Rng, design: str, truth: str) -> dict[str, Any]:
    """Compare the times of the peak of 24 subjects under B and A."""
    given, (drift, sd, late, delay) = treatments(design, 24), PEAKS[truth]
    peak = 1.3 + levels(given, rng, 2 * sd / 3, sd) + delay * (given == "B")
    peak += drift * np.arange(given.shape[1])[:, None]
    peak += (rng.random(given.shape) < late) * rng.exponential(6, given.shape)
    data = as_table(given, -((SAMPLED - peak) ** 2), SAMPLED)
    row = ck.analyse(data, "y", summary="tmax", contrast={"B": 1, "A": -1}).contrasts.iloc[0]
    return {"rejected": row["pvalue"] < 0.05, "estimate": row["estimate"]}


def time_of_peak(runner: Runner) -> Tables:
    """Measure the level and the power of the rank test in each standard design."""
    cells = [(design, truth) for design in DESIGNS for truth in PEAKS]
    yield "time_of_peak", shares(runner, peak_trial, ["design", "truth"], cells, 400)


def gap_trial(rng: Rng, gaps: str, n: int) -> dict[str, Any]:
    """Tell whether missed readings draw a warning. The treatments' curves are the same."""
    given, times = treatments("AB/BA", n), [0, 0.5, 1, 2, 4]
    y = [5, 7, 10, 6, 5] + levels(given, rng, 0.5, 0.3) + rng.normal(0, 0.5, (n, 2, 5))
    inner = np.isin(times, times[1:-1]) * {"2% by chance": 0.02, "10% by chance": 0.1}.get(gaps, 0)
    peaks = (given == "B") * np.equal(times, 1) * (gaps == "a third of B's peaks") / 3
    data = as_table(given, np.where(rng.random(y.shape) < inner + peaks, np.nan, y), times)
    analysis = ck.analyse(data, "y", summary="auc", carryover=None)
    codes = [getattr(each, "code", None) for each in analysis.warnings]
    return {"warned": "missed_readings" in codes}


def missed_readings(runner: Runner) -> Tables:
    """Measure how often the warning comes, for gaps by chance and for missed peaks."""
    kinds = ["2% by chance", "10% by chance", "a third of B's peaks"]
    cells = [(gaps, n) for gaps in kinds for n in (12, 24)]
    yield "missed_readings", shares(runner, gap_trial, ["gaps", "n_subjects"], cells, 300)


def risk_trial(rng: Rng, n: int, times: int) -> dict[str, Any]:
    """Tell whether the printed risk difference covers the truth, where the risk rises with time."""
    given, start = treatments("AB/BA", n), np.linspace(-1, 1, times + 2)[1:-1] * 2 - 0.3
    latent = levels(given, rng, 0.6, 0) + rng.normal(0, 0.8, (n, 2, times))
    data = as_table(given, 1.0 * (latent < start + 0.6 * (given == "B")), range(1, times + 1))
    lead = " ".join(str(ck.analyse(data, "y", carryover=None)).split())
    words = lead.split("The difference in risk was ")[1].translate({40: " ", 41: " "}).split()
    estimate, lower, upper = (float(words[k]) / 100 for k in (0, 1, 3))
    truth = np.mean(ndtr(start + 0.6) - ndtr(start))
    return {"truth": truth, "estimate": estimate, "coverage": lower <= truth <= upper}


def risk_differences(runner: Runner) -> Tables:
    """Measure the bias and the coverage of the report's risk difference."""
    cells = [(n, times) for n in (12, 30) for times in (1, 4)]
    yield "risk_differences", shares(runner, risk_trial, ["n_subjects", "times"], cells, 300)


STUDIES = [treatment_by_time, subgroups, time_of_peak, missed_readings, risk_differences]
