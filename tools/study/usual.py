"""The coverage of `analyse` itself, on simulated trials that are like real ones.

The trials are drawn here, and not by `Scenario`, so that no candidate correlation is the truth: a
reading is the sum of a subject's level, a level for the period, a serial process in real time and
an error of measurement. The spread grows a little under treatment, and the period effects change
with time. A Gaussian copula turns those readings into each family's, with the stated means.
"""

import warnings
from dataclasses import asdict, dataclass
from itertools import permutations
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats

import crossover_kron as ck
from study.runner import Runner, Tables

Floats = npt.NDArray[np.float64]

DESIGNS = {
    "AB/BA": ["AB", "BA"],
    "ABB/BAA": ["ABB", "BAA"],
    "ABAB/BABA": ["ABAB", "BABA"],
    "Latin 3": ["ABC", "BCA", "CAB"],
    "Latin 4": ["ABCD", "BADC", "CDAB", "DCBA"],
    "3 in 2 periods": ["".join(pair) for pair in permutations("ABC", 2)],
    "4 in 3 periods": ["ABD", "BCA", "CDB", "DAC"],
} | {f"Williams {k}": [*map("".join, ck.standard_design("williams", k))] for k in (3, 4, 5, 6)}
VISITS = {
    "one": [1.0],
    "3 even": [1.0, 2, 3],
    "5 even": [1.0, 2, 3, 4, 5],
    "6 uneven": [0.5, 1, 2, 4, 8, 12],
}
LINKS = {
    "gaussian": "identity",
    "binomial": "logit",
    "ordinal": "logit",
}  # the rest have a log link


@dataclass(frozen=True)
class Cell:
    """One kind of trial."""

    design: str
    subjects: int
    visits: str = "one"
    effect: str = "constant"  # or "peaks", "fades"
    correlation: float = 0.8  # of two readings that are close in time
    carry: bool = False  # whether half the effect carries over, decaying within the period
    baseline: str = ""  # "washout", "lingers" (carry-over reaches it), or "no washout"
    gaps: float = 0.0  # the share of visits missed, and of subjects who leave
    family: str = "gaussian"  # or "log-normal", which is analysed with transform="log"
    carryover: str | None = "simple"  # as passed to analyse

    def curve(self) -> Floats:
        """Return the effect of B at each visit, on the scale of the link."""
        visit = np.linspace(0, 1, len(VISITS[self.visits]))
        shapes = {
            "constant": 1 + 0 * visit,
            "peaks": 0.1 + 1.7 * np.sin(np.pi * visit) ** 2,
            "fades": 2 * np.exp(-2.5 * visit),
        }
        return np.asarray(shapes[self.effect] * (0.3 if self.family not in LINKS else 0.6))


CELLS = [
    Cell("AB/BA", 12),
    Cell("AB/BA", 24, correlation=0.95, carry=True, gaps=0.1),
    Cell("ABAB/BABA", 8, gaps=0.1),
    Cell("Latin 3", 12, correlation=0.9, carry=True),
    Cell("Williams 3", 6, correlation=0.9),
    Cell("Williams 3", 6, correlation=0.95, carryover=None),
    Cell("Williams 3", 12, correlation=0.5, carry=True),
    Cell("Williams 4", 8),
    Cell("Williams 5", 10, correlation=0.9, carry=True),
    Cell("Williams 6", 12, correlation=0.95),
    Cell("3 in 2 periods", 18, carry=True),
    Cell("4 in 3 periods", 12, gaps=0.1),
    Cell("AB/BA", 8, "5 even", "peaks", 0.9),
    Cell("AB/BA", 12, "6 uneven", "fades", carry=True),
    Cell("AB/BA", 16, "5 even", "peaks", 0.95, gaps=0.1, carryover=None),
    Cell("AB/BA", 12, "3 even", "fades", baseline="washout", carryover=None),
    Cell("AB/BA", 16, "3 even", "peaks", carry=True, baseline="lingers"),
    Cell("AB/BA", 24, "3 even", baseline="no washout"),
    Cell("ABB/BAA", 10, "5 even", "fades", 0.9, carry=True),
    Cell("Williams 3", 6, "5 even", "peaks", 0.95),
    Cell("Williams 3", 12, "6 uneven", "peaks", 0.9, carry=True),
    Cell("Williams 3", 12, "5 even", "fades", carry=True, gaps=0.1),
    Cell("Williams 3", 24, "5 even", "peaks", 0.95, gaps=0.1),
    Cell("Williams 3", 12, "3 even", "fades", baseline="washout"),
    Cell("Williams 3", 18, "3 even", "peaks", carry=True, baseline="lingers"),
    Cell("Williams 3", 12, "3 even", baseline="no washout"),
    Cell("Latin 4", 12, "3 even", "peaks", carry=True),
    Cell("Williams 4", 8, "5 even", "fades", 0.9),
    Cell("Williams 5", 10, "3 even", "peaks", 0.9, carry=True),
    Cell("Williams 6", 6, "3 even", "fades"),
    Cell("3 in 2 periods", 18, "3 even", "fades", gaps=0.1),
    Cell("Williams 3", 12, "3 even", "peaks", baseline="washout", family="log-normal"),
    Cell("AB/BA", 8, "3 even", "fades", 0.6, family="poisson", carryover=None),
    Cell("Williams 3", 12, "3 even", "peaks", 0.6, baseline="washout", family="poisson"),
    Cell("Williams 3", 12, "3 even", "fades", 0.6, gaps=0.1, family="negative_binomial"),
    Cell("AB/BA", 12, "3 even", "peaks", 0.6, carry=True, family="gamma"),
    Cell("Williams 4", 8, family="gamma"),
    Cell("Williams 3", 12, family="inverse_gaussian"),
    Cell("Williams 3", 18, correlation=0.6, family="tweedie"),
    Cell("Williams 3", 12, "3 even", "peaks", 0.6, family="binomial"),
    Cell("AB/BA", 24, "3 even", "fades", 0.6, gaps=0.1, family="binomial", carryover=None),
    Cell("Williams 3", 12, correlation=0.6, family="ordinal"),
    Cell("AB/BA", 24, "3 even", "peaks", 0.6, family="ordinal", carryover=None),
]


def to_family(family: str, eta: Floats, z: Floats, treated: Floats) -> Floats:
    """Turn standard normal readings into responses with this linear predictor."""
    u, mu = special.ndtr(z), 6 * np.exp(eta)
    match family:
        case "gaussian":
            return 10 + eta + z * (1 + 0.15 * treated)
        case "log-normal":
            return np.asarray(mu * np.exp(0.6 * z))
        case "poisson" | "negative_binomial":  # overdispersed
            return np.asarray(stats.nbinom.ppf(u, 3, 3 / (3 + mu)))
        case "gamma":
            return np.asarray(mu * special.gammaincinv(3, u) / 3)
        case "inverse_gaussian":  # a log-normal with that family's variance
            sd = np.sqrt(np.log1p(0.04 * mu))
            return np.asarray(mu * np.exp(sd * z - sd**2 / 2))
        case "tweedie":  # a tenth are exactly 0
            return np.asarray(mu * special.gammaincinv(2, np.maximum(u - 0.1, 0) / 0.9) / 1.8)
    cuts = [0.3] if family == "binomial" else [-1, 0.3, 1.5]
    return np.asarray(np.sum([eta + special.logit(u) > cut for cut in cuts], axis=0), dtype=float)


def draw(cell: Cell, rng: np.random.Generator) -> pd.DataFrame:
    """Simulate one trial."""
    sequences = np.resize(DESIGNS[cell.design], cell.subjects)
    given = np.array([[ord(letter) - ord("A") for letter in sequence] for sequence in sequences])
    times = np.array([0.0] * bool(cell.baseline) + VISITS[cell.visits])
    shape, post, r = (*given.shape, len(times)), times > 0, cell.correlation
    serial = 0.7 ** np.abs(np.subtract.outer(times, times))
    z = (
        np.sqrt(r * (0.55 if len(times) > 1 else 0.9)) * rng.normal(size=(shape[0], 1, 1))
        + np.sqrt(r * 0.1) * lasting(rng, *given.shape)[:, :, None]
        + np.sqrt(r * 0.35 * (len(times) > 1))
        * rng.normal(size=shape)
        @ np.linalg.cholesky(serial).T
        + np.sqrt(1 - r) * rng.normal(size=shape)
    )
    size = np.array([0, 1, 1.5, 0.5, -0.5, 0.8])[given]
    eta = np.zeros(shape)
    eta[:, :, post] = size[:, :, None] * cell.curve()
    eta += (
        0.1 * np.arange(shape[1])[:, None] * np.cos(times / 3) * cell.curve().mean() - 0.02 * times
    )
    decay = 0.5 * cell.curve().mean() * np.exp(-times / 3) * (post | (cell.baseline == "lingers"))
    eta[:, 1:] += cell.carry * size[:, :-1, None] * decay
    y = to_family(cell.family, eta, z, ((given > 0)[:, :, None] * post).astype(float))
    if cell.baseline == "no washout":
        y[:, 1:, 0] = y[:, :-1, -1]
    seen = (rng.random(shape) >= cell.gaps).reshape(shape[0], -1)
    stays = np.where(
        rng.random(shape[0]) < cell.gaps, rng.integers(1, seen.shape[1], shape[0]), seen.shape[1]
    )
    seen &= np.arange(seen.shape[1]) < stays[:, None]
    i, j, k = np.nonzero(seen.reshape(shape))
    table = {
        "subject": i + 1,
        "sequence": sequences[i],
        "period": j + 1,
        "treatment": np.array(list("ABCDEF"))[given[i, j]],
        "time": times[k],
        "y": y[i, j, k],
    }
    return pd.DataFrame(table).drop(columns=["time"] * (len(times) == 1))


def lasting(rng: np.random.Generator, n: int, n_periods: int) -> Floats:
    """Draw each subject's level in each period, with neighbouring periods more alike."""
    lags = np.abs(np.subtract.outer(np.arange(n_periods), np.arange(n_periods)))
    return np.asarray(rng.normal(size=(n, n_periods)) @ np.linalg.cholesky(0.5**lags).T)


def options(cell: Cell) -> dict[str, Any]:
    """Return the arguments of `analyse`."""
    family = {"transform": "log"} if cell.family == "log-normal" else {"family": cell.family}
    return family | {"carryover": cell.carryover, "baseline": [0] if cell.baseline else None}


# The warnings that a clean trial should seldom get, by their codes.
FALSE_ALARMS = {
    "slip": "suspect_value",
    "deciding subject": "influential_subject",
    "mistyped subject": "suspect_subject",
    "dropout": "informative_dropout",
    "baseline": "baseline_moved",
}


def one_trial(cell: Cell, seed: tuple[int, int]) -> dict[str, float]:
    """Analyse one trial, and return B against A on the scale of the link."""
    with warnings.catch_warnings(action="ignore"):
        try:
            analysis = ck.analyse(draw(cell, np.random.default_rng(seed)), "y", **options(cell))
        except ck.TrialError:
            return {}
    first, codes = analysis.contrasts.iloc[0], {getattr(x, "code", None) for x in analysis.warnings}
    scale: Any = np.log if first["measure"].endswith("ratio") else float
    row = {name: scale(first[name]) for name in ("estimate", "lower", "upper")}
    return row | {name: float(code in codes) for name, code in FALSE_ALARMS.items()}


def summarise(cell: Cell, rows: list[dict[str, float]]) -> dict[str, Any]:
    """Summarise a cell's trials. One that gave no interval counts as a miss."""
    trials = pd.DataFrame(rows, columns=["estimate", "lower", "upper", *FALSE_ALARMS], dtype=float)
    truth, width = cell.curve().mean(), trials["upper"] - trials["lower"]
    return (
        asdict(cell)
        | {
            "trials": len(trials),
            "failed": int(width.isna().sum()),
            "coverage": ((trials["lower"] <= truth) & (truth <= trials["upper"])).mean(),
            "bias_in_se": (trials["estimate"].mean() - truth) / trials["estimate"].std(),
            "bias_mc_error": len(trials) ** -0.5,
            "width": width.median(),
        }
        | {f"warns: {name}": trials[name].mean() for name in FALSE_ALARMS}
    )


def coverage(runner: Runner) -> Tables:
    """Run `analyse` on 1,000 trials of each kind."""
    n_trials, summaries = 2 if runner.quick else 1000, []
    with Parallel(runner.n_jobs) as parallel:
        for number, (cell,) in runner.cells(CELLS):
            rows = parallel(delayed(one_trial)(cell, (number, k)) for k in range(n_trials))
            summaries.append(summarise(cell, rows))
    yield "coverage", pd.DataFrame(summaries)


STUDIES = [coverage]
