"""Coverage for binary, ordinal, count and Gamma responses in small trials.

Each trial is given to `analyse`, which chooses the model, the correlation and any penalty.
The effect of B rises and falls over the visits. The responses come from a Gaussian copula with a
lasting subject level and a different decay in each period, which no candidate structure matches.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats
from scipy.linalg import block_diag

import crossover_kron as ck
from study.runner import Runner, Tables
from study.safeguards import as_table, treatments

Floats = npt.NDArray[np.float64]

# The design, the shape of the effect over the visits, and the share of visits missed.
DESIGNS: dict[str, tuple[str, list[float], float]] = {
    "AB/BA, 1 visit": ("AB/BA", [1], 0),
    "AB/BA, 4 visits, gaps": ("AB/BA", [0.5, 1.5, 1.25, 0.75], 0.1),
    "Williams, 1 visit": ("Williams 3", [1], 0),
    "Williams, 3 visits": ("Williams 3", [0.5, 1.5, 1], 0),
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


def draw(design: str, n: int, law: Law, effect: float, rng: np.random.Generator) -> pd.DataFrame:
    """Draw one trial. C has half the effect of B."""
    name, shape, skip = DESIGNS[design]
    given, visits = treatments(name, n), np.arange(len(shape))
    eta = effect * ((given == "B") + (given == "C") / 2) * shape
    lags = np.abs(visits - visits[:, None])
    decay = block_diag(*(alpha**lags for alpha in np.linspace(0.2, 0.7, given.shape[1])))
    z = rng.normal(size=(n, len(decay))) @ np.linalg.cholesky(0.5 + 0.5 * decay).T
    y = np.where(rng.random(eta.shape) < skip, np.nan, law(special.ndtr(z.reshape(eta.shape)), eta))
    return as_table(given, y, list(visits + 1) if len(shape) > 1 else ())


def analyses(data: pd.DataFrame, family: str, carry: bool) -> Iterator[tuple[str, bool, pd.Series]]:
    """Yield the answer of `analyse`, and that of the same model with one safeguard less."""
    analysis = ck.analyse(data, "y", family=family, carryover="simple" if carry else None)
    result, default = analysis.result, analysis.contrasts.iloc[0]
    name, kind = (
        ("penalty on separation", None) if family in ("binomial", "ordinal") else ("cr2", "cr2")
    )

    def refit(penalty: str | None) -> pd.Series:
        model = ck.CrossoverGEE(
            result.formula, analysis.data, family=family, corr=result.corr, penalty=penalty
        )
        return ck.treatment_contrasts(model.fit(kind)).iloc[0]

    try:
        other, separated = refit(None), False
    except ck.TrialError as error:
        separated = error.code == "separation"
        other = refit("firth") if kind and separated else default
    yield "default", separated, default
    yield name, separated, other


def cell(seed: int, response: str, design: str, n: int, trials: int) -> pd.DataFrame:
    """Run one cell. A trial that cannot be analysed counts as not covering."""
    (family, law), effect = (ODDS | RATIOS)[response], 1.0 if response in ODDS else 0.3
    rows, rng = [], np.random.default_rng([seed, n])
    for _ in range(trials):
        data = draw(design, n, law, effect, rng)
        with suppress(ck.TrialError), warnings.catch_warnings(action="ignore"):
            for name, separated, found in analyses(data, family, "Williams" in design):
                estimate, lower, upper = np.log(
                    found[["estimate", "lower", "upper"]].to_numpy(float)
                )
                se = found["se"] / found["estimate"]
                rows.append((name, separated, estimate - effect, se, (upper - lower) / 2))
    table = pd.DataFrame(rows, columns=["analysis", "separated", "error", "se", "half"])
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
