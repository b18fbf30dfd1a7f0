"""Two trials that are hard for the usual model: a narrow peak in a long series, and rare events.

Both are AB/BA without carry-over, drawn here from a subject's level and independent noise.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import crossover_kron as ck
from study.runner import Runner, Tables


def noise(n: int, n_times: int, seed: list[int]) -> pd.DataFrame:
    """Draw a trial whose `y` is standard normal, a quarter of its variance between subjects."""
    rng = np.random.default_rng(seed)
    subject, period, time = np.indices((n, 2, n_times)).reshape(3, -1)
    y = rng.normal(0, 0.5, n)[subject] + rng.normal(0, 0.75**0.5, len(time))
    given = np.where((subject + period) % 2, "B", "A")
    table = {"subject": subject, "period": period + 1, "time": time + 1, "treatment": given, "y": y}
    return pd.DataFrame(table)


def usual(data: pd.DataFrame, formula: str | None = None) -> ck.CrossoverResults:
    """Return the model that `analyse` fits."""
    return ck.analyse(data, "y", carryover=None, formula=formula).result


def peak_trial(n: int, seed: list[int]) -> list[float]:
    """Return the estimate of a peak of 3, and whether it and the average are covered."""
    data, effect = noise(n, 288, seed), 3 * np.exp(-(((np.arange(288) - 99) / 4) ** 2))
    data["y"] += effect[data["time"] - 1] * (data["treatment"] == "B")
    with warnings.catch_warnings(action="ignore"):
        result = usual(data)
        peak = ck.treatment_contrasts(result, at={"time": 100}).iloc[0]
        mean = ck.treatment_contrasts(result).iloc[0]
    covered = [x["lower"] < true < x["upper"] for x, true in ((peak, 3), (mean, effect.mean()))]
    return [peak["estimate"], *covered]


def rare_trial(base: float, effect: float, seed: list[int]) -> list[float]:
    """Return the number of events, and whether each of the two models finds an effect."""
    data = noise(24, 6, seed)
    risk = special.expit(base + effect * (data["treatment"] == "B"))
    data["y"] = 1 * (special.ndtr(data["y"]) < risk)
    found = [data["y"].sum()]
    for formula in (None, "y ~ C(period) + treatment"):
        with warnings.catch_warnings(action="ignore"):
            try:
                found.append(ck.treatment_contrasts(usual(data, formula))["pvalue"][0] < 0.05)
            except ck.TrialError:
                found.append(False)
    return found


def long_series(runner: Runner) -> Tables:
    """Run 200 trials of 288 visits."""
    n_trials = runner.trials(200)
    found = Parallel(runner.n_jobs)(delayed(peak_trial)(12, [0, k]) for k in range(n_trials))
    means = pd.DataFrame(found, columns=["peak", "peak_covered", "average_covered"]).mean()
    yield "long_series", pd.DataFrame([{"n_subjects": 12, "trials": n_trials, **means}])


def rare_events(runner: Runner) -> Tables:
    """Run 400 trials of 24 subjects and 6 visits, at each risk and effect."""
    rows, n_trials = [], runner.trials(400)
    for cell, ((base, effect),) in runner.cells([(-3, 0), (-3, 1.1), (-2.5, 0.9), (-2, 0.7)]):
        jobs = (delayed(rare_trial)(base, effect, [cell, k]) for k in range(n_trials))
        found = pd.DataFrame(Parallel(runner.n_jobs)(jobs), columns=["events", "usual", "constant"])
        truth = {"risk": special.expit(base), "odds_ratio": np.exp(effect), "trials": n_trials}
        rows.append(truth | dict(found.mean()))
    yield "rare_events", pd.DataFrame(rows)


STUDIES = [long_series, rare_events]
