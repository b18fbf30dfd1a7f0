"""The estimator on simulated trials: its sandwiches, its consistency and its power."""

import warnings
from itertools import product
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from scipy.linalg import block_diag

import crossover_kron as ck
from study.paper import FOUR, TRUE, shares
from study.runner import Runner, Tables

FAMILIES: dict[str, dict[str, Any]] = {
    "gaussian": {"psi": 0.3, "within": 0.5},
    "poisson": {"psi": 0.3, "within": 0.5, "mean": 5, "dispersion": 2},
    "gamma": {"psi": 0.3, "within": 0.5, "mean": 5, "dispersion": 0.25},
    "binomial": {"psi": 0.2, "within": 0.3, "mean": 0.4},
}
DESIGNS: dict[str, dict[str, Any]] = {
    "AB/BA": {"design": "ab/ba", "effects": {"A": 0, "B": 0.3}, "times": 3},
    "Williams": {
        "design": "williams",
        "effects": {"A": 0, "B": 0.15, "C": 0.3},
        "times": 5,
        "carryover": {"C": 0.1},
    },
}


def setting(design: str, family: str) -> ck.Scenario:
    """Return a design and family with a true Ψ ⊗ AR(1), and a gentle trend in time."""
    trend = np.linspace(0, 0.2, DESIGNS[design]["times"])
    return ck.Scenario(**DESIGNS[design], **FAMILIES[family], family=family, time_effects=trend)


def not_kronecker(design: str, family: str) -> ck.Scenario:
    """Return a truth outside every candidate: a subject level, and each period its own decay."""
    visits = np.arange(DESIGNS[design]["times"])
    alphas = np.linspace(0, 0.4 if family == "binomial" else 0.7, 2 if design == "AB/BA" else 3)
    blocks = block_diag(*(alpha ** np.abs(visits[:, None] - visits) for alpha in alphas))
    return setting(design, family).replace(psi=0, within=0, correlation=0.25 + 0.75 * blocks)


def covered(study: ck.Study) -> pd.DataFrame:
    """Give coverage averaged over the contrasts, whose Monte Carlo error is taken over trials."""
    rows, keys = study.estimates.dropna(), ["structure", "cov_type"]
    half = stats.t.isf(0.025, rows["df"]) * rows["se"]
    rows = rows.assign(covers=(rows["estimate"] - rows["truth"]).abs() <= half)
    trials = rows.groupby([*keys, "trial"])["covers"].mean().groupby(keys)
    table = (
        study.summary()
        .groupby(keys)
        .agg(
            trials=("trials", "max"),
            failed=("failed", "max"),
            lowest=("coverage", "min"),
            highest=("coverage", "max"),
            rmse=("rmse", "mean"),
        )
    )
    return table.assign(coverage=trials.mean(), mc_error=trials.sem()).reset_index()


def sandwich(runner: Runner) -> Tables:
    """Coverage of each covariance as the trial grows."""
    tables, kinds = [], ["naive", "robust", "cr2", "cr2_kh", "cr3"]
    for seed, (family, n) in runner.cells(FAMILIES, [6, 12, 18, 24, 48, 96]):
        study = runner.run(
            setting("Williams", family), n, 1000, corr=TRUE, cov_type=kinds, seed=seed
        )
        tables.append(covered(study).assign(family=family, n_subjects=n))
    yield "sandwich", pd.concat(tables)


def beyond(runner: Runner) -> Tables:
    """Efficiency and choice among six structures, for each family and three truths."""
    six = [*FOUR, ck.Kronecker("ar1", "independence", True), ck.Kronecker(subject_effect=True)]
    tables = []
    for seed, (truth, family) in runner.cells(["Kronecker", "subject level", "neither"], FAMILIES):
        scenario = (not_kronecker if truth == "neither" else setting)("Williams", family)
        if truth == "subject level":
            scenario = scenario.replace(psi=0, rho=0.3 if family == "binomial" else 0.5)
        study = runner.run(scenario, 18, 1000, corr=six, cov_type="cr2_kh", seed=seed)
        table = covered(study).merge(shares(study)[["structure", "QIC", "CIC", "AGPC", "RGPC"]])
        tables.append(table.assign(truth=truth, family=family))
    yield "beyond", pd.concat(tables)


def squares(runner: Runner) -> Tables:
    """Coverage in small Latin squares, as the criterion and then the covariance are mended."""
    free = ck.Kronecker("independence", "unstructured")
    candidates = [ck.Pooled("independence"), ck.Pooled("exchangeable"), ck.Pooled("ar1"), free]
    rows = []
    for seed, ((periods, n),) in runner.cells([(3, 6), (3, 12), (4, 8), (5, 10), (6, 12)]):
        effects = dict.fromkeys("ABCDEF"[:periods], 0.0)
        scenario = ck.Scenario("williams", effects, psi=0.9)
        study = runner.run(
            scenario, n, 1000, corr=candidates, cov_type=["cr2", "cr2_kh"], seed=seed
        )
        for criterion, offered in product(["AGPC", "RGPC"], [4, 3, 2]):
            fits = study.fits[study.fits["structure"].isin([*map(str, candidates[:offered])])]
            scores = fits.dropna(subset=criterion).groupby("trial")[criterion]
            chosen = fits.loc[scores.idxmin(), ["trial", "structure"]]
            estimates = study.estimates.merge(chosen).assign(structure=criterion)
            table = covered(ck.Study(estimates, fits)).rename(columns={"structure": "criterion"})
            cell = {"periods": periods, "n_subjects": n, "candidates": offered}
            rows.append(
                table.assign(**cell, unstructured=(chosen["structure"] == str(free)).mean())
            )
    yield "squares", pd.concat(rows)


def power(runner: Runner) -> Tables:
    """Power by formula and by simulating the default analysis, at effects that give about 75%."""
    cases = [("Williams", family, 0.0) for family in FAMILIES] + [
        ("AB/BA", "gaussian", 0.0),
        ("AB/BA", "gaussian", 0.1),
    ]
    rows = []
    for seed, ((design, family, skip), n) in runner.cells(cases, [12, 24, 48]):
        scenario = setting(design, family).replace(skip=skip)
        effect = 2.75 * ck.power(scenario, n)["se"][0]
        scenario = scenario.replace(effects={**scenario.effects, "B": effect})
        options: dict[str, Any] = {
            "n_trials": runner.trials(1000),
            "seed": seed,
            "n_jobs": runner.n_jobs,
            "progress": False,
        }
        drawn = ck.power(scenario, n, method="simulation", **options).iloc[0]
        cell = {"design": design, "family": family, "missing": skip, "n_subjects": n}
        rows.append(
            cell
            | {"formula": ck.power(scenario, n)["power"][0], "simulation": drawn["power"]}
            | dict(drawn[["mc_error", "failed"]])
        )
    yield "power", pd.DataFrame(rows)


def psi_two_ways(scenario: ck.Scenario, n: int, seed: list[int]) -> list[float]:
    """Return alpha, and psi_12 by our estimator and by the formula as printed, for one trial."""
    data = ck.simulate_trial(scenario, n, seed)
    with warnings.catch_warnings(action="ignore", category=ck.TrialWarning):
        try:
            result = ck.CrossoverGEE(
                "y ~ C(period) + treatment + time", data, family=scenario.family
            ).fit("robust")
        except ck.TrialError:
            return [np.nan] * 3
    # The printed formula is given the benefit of the right scaling, by the root of phi.
    resid: npt.NDArray[Any] = result.resid_pearson.to_numpy().reshape(n, 3, -1) / np.sqrt(
        result.scale
    )
    resid = resid - resid.mean(axis=0)
    printed = np.einsum("ia,ab,ib->", resid[:, 0], result.within.to_numpy(), resid[:, 1]) / n
    return [result.corr_params["alpha"], result.corr_params["psi[1,2]"], printed]


def theorem(runner: Runner) -> Tables:
    """Bias and error of the correlation estimates as the trial grows."""
    rows = []
    for cell, (family, n) in runner.cells(
        ["gaussian", "poisson", "binomial"], [6, 12, 24, 48, 96, 192, 384]
    ):
        scenario = setting("Williams", family).replace(carryover=None, psi=0.2, within=0.3)
        _ = ck.simulate_trial(scenario, n)  # calibrates the copula before it goes to the workers
        jobs = (delayed(psi_two_ways)(scenario, n, [cell, k]) for k in range(runner.trials(600)))
        errors = pd.DataFrame(
            Parallel(runner.n_jobs)(jobs), columns=["alpha", "psi", "printed psi"]
        ) - [0.3, 0.2, 0.2]
        for name, error in errors.items():
            summary = {
                "bias": error.mean(),
                "mc_error": error.sem(),
                "rmse": (error**2).mean() ** 0.5,
            }
            rows.append(
                {
                    "family": family,
                    "n_subjects": n,
                    "estimate": name,
                    "trials": len(error),
                    "failed": error.isna().sum(),
                }
                | summary
            )
    yield "theorem", pd.DataFrame(rows)


STUDIES = [theorem, sandwich, squares, beyond, power]
