"""Coverage for binary, ordinal, count and Gamma responses in small trials.

The usual model is fitted, crossed with time, and the correlation is chosen by RGPC in every trial.
The effect of B rises and falls over the visits. The responses come from a Gaussian copula with a
lasting subject level and a different decay in each period, which no candidate structure matches.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats
from scipy.linalg import block_diag

import crossover_kron as ck
from crossover_kron._core.gee.separation import SeparationError
from crossover_kron._core.interface import Fit, Solver, Structure
from crossover_kron._core.types import Floats
from crossover_kron._formulas.model_frame import ModelFrame, prepare, with_penalty
from crossover_kron._layout.design import read_design
from crossover_kron._prepare.columns import find_columns
from crossover_kron._workflow.candidates import default_structures
from crossover_kron._workflow.ranking import rank, try_structure
from study.runner import Runner, Tables

# The design, the shape of the effect over the visits, and the share of visits missed.
DESIGNS: dict[str, tuple[str, list[float], float]] = {
    "AB/BA, 1 visit": ("ab/ba", [1], 0),
    "AB/BA, 4 visits, gaps": ("ab/ba", [0.5, 1.5, 1.25, 0.75], 0.1),
    "Williams, 1 visit": ("williams", [1], 0),
    "Williams, 3 visits": ("williams", [0.5, 1.5, 1], 0),
}
Law = Callable[[Floats, Floats], Any]  # from uniform numbers and effects to responses


def categories(cumulative: list[float], u: Floats, eta: Floats) -> Floats:
    """Cut a logistic variable at the reference treatment's cumulative probabilities."""
    return np.searchsorted(special.logit(cumulative), special.logit(u) + eta).astype(float)


ODDS: dict[str, tuple[str, Law]] = {
    "binary, 40% under A": ("binomial", partial(categories, [0.6])),
    "binary, 15% under A": ("binomial", partial(categories, [0.85])),
    "ordinal, 3 levels": ("ordinal", partial(categories, [0.6, 0.9])),
    "ordinal, 5 levels": ("ordinal", partial(categories, [0.2, 0.45, 0.7, 0.9])),
}
RATIOS: dict[str, tuple[str, Law]] = {
    "count, variance 2μ": ("poisson", lambda u, eta: stats.nbinom.ppf(u, 5 * np.exp(eta), 0.5)),
    "count, variance μ + μ²": (
        "negative_binomial",
        lambda u, eta: stats.nbinom.ppf(u, 1, 1 / (1 + 5 * np.exp(eta))),
    ),
    "Gamma, CV 50%": ("gamma", lambda u, eta: special.gammaincinv(4, u) * np.exp(eta)),
    "Gamma, CV 100%": ("gamma", lambda u, eta: -np.log1p(-u) * np.exp(eta)),
}


def usual_model(design: str, n: int, family: str, rng: np.random.Generator) -> ModelFrame:
    """Prepare the usual model, with carry-over where the design estimates it within subjects."""
    name, shape, skip = DESIGNS[design]
    carry = name == "williams"
    scenario = ck.Scenario(name, dict.fromkeys("ABC"[: 2 + carry], 0), times=len(shape), skip=skip)
    data = ck.add_carryover(ck.simulate_trial(scenario, n, rng))
    data["y"] = (data["y"] > 0).astype(float).where(data["y"].notna()) + (family == "gamma")
    terms = "C(period) + treatment" + " + carry_B + carry_C" * carry
    formula = f"y ~ {terms}" + f" + C(time) + ({terms}):C(time, contr.sum)" * (len(shape) > 1)
    columns = find_columns(data, "subject", "period", "time", "treatment", "sequence")
    return prepare(formula, read_design(data, columns), family)


def responses(
    model: ModelFrame, design: str, law: Law, effect: float, trials: int, rng: np.random.Generator
) -> Floats:
    """Draw trials × n × C responses. C has half the effect of B."""
    (n, periods, visits), shape = model.analysed.shape, np.array(DESIGNS[design][1])
    size = model.frame["treatment"].map({"A": 0, "B": effect, "C": effect / 2}).astype(float)
    eta = np.zeros(n * periods * visits)
    eta[model.analysed.cell] = size
    eta = (eta.reshape(n, periods, visits) * shape).reshape(n, -1)
    lags = np.abs(np.subtract.outer(range(visits), range(visits)))
    decay = block_diag(*(alpha**lags for alpha in np.linspace(0.2, 0.7, periods)))
    z = rng.normal(size=(trials, *eta.shape)) @ np.linalg.cholesky(0.5 + 0.5 * decay).T
    return np.asarray(law(special.ndtr(z), eta))


def chosen(solver: Solver, structures: list[Structure]) -> tuple[Structure, Fit]:
    """Return the structure with the smallest RGPC, and its fit."""
    tried = {str(corr): (corr, try_structure(solver, corr)) for corr in structures}
    fits = {name: (corr, fit) for name, (corr, fit) in tried.items() if not isinstance(fit, str)}
    if not fits:
        raise ck.FitError("No structure could be fitted.")
    return fits[rank({name: fit.criterion("RGPC") for name, (_, fit) in fits.items()})[0]]


def analyses(model: ModelFrame, y: Floats, odds: bool) -> Iterator[tuple[str, Fit, str, bool]]:
    """Yield the default analysis of one trial, then the one that it is compared with."""
    given, plain = (model.arrays, y, model.family, model.free_dispersion), None
    with suppress(SeparationError):
        plain = model.method(*given)
    solver = with_penalty(model).method(*given) if odds or plain is None else plain
    corr, fit = chosen(solver, default_structures(model.arrays.grid))
    yield "default", fit, "cr2_kh", plain is None
    if not odds:
        yield "cr2", fit, "cr2", plain is None
        return
    other = fit if plain is None else try_structure(plain, corr)
    yield "penalty on separation", fit if isinstance(other, str) else other, "cr2_kh", plain is None


def cell(seed: int, response: str, design: str, n: int, trials: int) -> pd.DataFrame:
    """Run one cell. A trial that cannot be analysed counts as not covering."""
    odds, rng = response in ODDS, np.random.default_rng([seed, n])
    (family, law), effect = (ODDS | RATIOS)[response], 1.0 if odds else 0.3
    model, rows = usual_model(design, n, family, rng), []
    c = np.array([[name == "treatment[T.B]" for name in model.arrays.names]], dtype=float)
    for y in responses(model, design, law, effect, trials, rng):
        with suppress(ck.FitError), warnings.catch_warnings(action="ignore"):
            for name, fit, kind, separated in analyses(model, y, odds):
                found = fit.covariance(kind)
                numbers = c @ fit.beta - effect, found.standard_errors(c), found.df(c)
                rows.append((name, separated, *(x[0] for x in numbers)))
    table = pd.DataFrame(rows, columns=["analysis", "separated", "error", "se", "df"])
    table["half"] = stats.t.isf(0.025, table["df"]) * table["se"]
    summaries: list[dict[str, Any]] = [
        {"response": response, "design": design, "n_subjects": n, "analysis": label}
        | {
            "trials": trials,
            "failed": trials - len(part),
            "separated": part["separated"].mean(),
            "coverage": np.sum(part["error"].abs() <= part["half"]) / trials,
            "bias": part["error"].mean(),
            "rmse": np.sqrt(np.mean(part["error"] ** 2)),
            "se_ratio": np.sqrt(np.mean(part["se"] ** 2)) / part["error"].std(),
            "width": 2 * part["half"].median(),
        }
        for label, part in table.groupby("analysis", sort=False)
    ]
    return pd.DataFrame(summaries)


def cells(runner: Runner, laws: dict[str, Any], sizes: list[int]) -> list[tuple[Any, ...]]:
    """List the arguments of each cell. Those with one visit are cheap, and get more trials."""
    return [
        (seed, response, design, n, runner.trials(1000 if "1 visit" in design else 600))
        for seed, (response, design, n) in runner.cells(laws, DESIGNS, sizes)
    ]


def odds_ratios(runner: Runner) -> Tables:
    """Binary and ordinal responses: the penalty always, against only on separation."""
    jobs = (delayed(cell)(*each) for each in cells(runner, ODDS, [12, 24]))
    yield "odds_ratios", pd.concat(Parallel(runner.n_jobs)(jobs))


def skewed(runner: Runner) -> Tables:
    """Counts and Gamma responses: the default errors, against plain CR2 on the same fits."""
    jobs = (delayed(cell)(*each) for each in cells(runner, RATIOS, [8, 12, 24]))
    yield "skewed", pd.concat(Parallel(runner.n_jobs)(jobs))


STUDIES = [odds_ratios, skewed]
