"""How often a simultaneous band covers the whole true curve."""

import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import crossover_kron as ck
from study.runner import Runner, Tables

# Each is the number of visits, and the scenario's other arguments. The working correlation is
# always a subject effect with AR(1) and one variance, so the last three settings break it.
SETTINGS: dict[str, tuple[int, dict[str, Any]]] = {
    "AB/BA, 4 visits": (4, {"within": 0.5}),
    "AB/BA, 16 visits, correlation 0.9": (16, {"within": 0.9}),
    "Williams, 8 visits, 10% missing": (8, {"within": 0.5, "skip": 0.1, "design": "williams"}),
    "AB/BA, 8 visits, SD doubles": (
        8,
        {"sd_ratios": {"time": np.linspace(1, 2, 8)}, "within": 0.5},
    ),
    "AB/BA, 8 visits, exchangeable": (8, {"within": 0.6 + 0.4 * np.eye(8)}),
    "AB/BA, 6 visits, counts": (6, {"family": "poisson", "mean": 8, "dispersion": 2, "psi": 0.3}),
}
WORKING = ck.Kronecker("ar1", "independence", subject_effect=True)


@cache
def make_scenario(setting: str) -> ck.Scenario:
    """Return a setting's truth, in which the effect of B rises and falls."""
    visits, options = SETTINGS[setting]
    curve = 0.5 * np.sin(np.linspace(0.3, 3, visits))
    effects = {"A": 0 * curve, "B": curve} | ({"C": -curve} if "design" in options else {})
    options = {"design": "ab/ba", **options}
    return ck.Scenario(**options, effects=effects, times=visits, rho=0.4)


def covers(setting: str, n: int, seed: list[int]) -> list[float]:
    """Tell whether the pointwise and the simultaneous band of B against A cover its curve."""
    scenario = make_scenario(setting)
    curve = np.asarray(scenario.effects["B"])
    data = ck.simulate_trial(scenario, n, seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            result = ck.analyse(
                data, "y", family=scenario.family, corr=WORKING, carryover=None
            ).result
        except ck.TrialError:
            return [np.nan, np.nan]
    band = ck.effect_curves(result, contrast={"B": 1, "A": -1}, simultaneous=True)
    estimate, se, lower, upper = band[["estimate", "se", "lower", "upper"]].to_numpy().T
    if scenario.family == "poisson":
        se, estimate, lower, upper = se / estimate, *np.log([estimate, lower, upper])
    pointwise = np.abs(estimate - curve) <= stats.t.isf(0.025, band["df"]) * se
    return [float(pointwise.all()), float(np.all((lower <= curve) & (curve <= upper)))]


def bands(runner: Runner) -> Tables:
    """Measure the share of trials in which a 95% band covers at every visit."""
    rows, n_trials = [], runner.trials(1000)
    for cell, (setting, n) in runner.cells(SETTINGS, [8, 24]):
        n = 12 if n == 8 and "Williams" in setting else n
        jobs = (delayed(covers)(setting, n, [cell, trial]) for trial in range(n_trials))
        found = pd.DataFrame(Parallel(runner.n_jobs)(jobs), columns=["pointwise", "simultaneous"])
        about: dict[str, Any] = {"setting": setting, "n_subjects": n, "trials": n_trials}
        about["failed"] = found["simultaneous"].isna().sum()
        rows.append(about | dict(found.mean()) | {"mc_error": found["simultaneous"].sem()})
    yield "bands", pd.DataFrame(rows)


STUDIES = [bands]
