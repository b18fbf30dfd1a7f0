"""Whether each option of `analyse` estimates what its name says.

The trials are drawn here, and each truth is worked out here from the curves that they are drawn
from, following the words of the documentation. Neither uses any of the package's code.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import logit, ndtr

import crossover_kron as ck
from study.runner import Runner, Tables

Floats = npt.NDArray[np.float64]

# The first reading is taken before the dose, which is at 0. A peaks early and high, and B later
# and lower. They cross, and both end below their baseline.
TIMES = np.array([-1.0, 2, 3, 4, 8, 16])
FROM_DOSE = np.r_[0, TIMES[1:]]
A = np.array([20.0, 70, 100, 60, 22, 6])
B = np.array([20.0, 26, 42, 48, 34, 14])
C = np.array([20.0, 40, 50, 80, 50, 10])
CARRIED = np.array([0, 1, 0.8, 0.6, 0.3, 0])  # what B leaves in the next period, in SDs
WOMEN = np.array([0.0, 6, 18, 12, 6, 3])  # what B adds for women, where the sexes differ
SD, LOG_SD, MIDDLE, LATER = 6.0, 0.25, 35.0, 1.0
# Choosing the correlation takes most of the time, so only the Williams trial and the summaries do.
WORKING = ck.Kronecker("ar1", "independence", subject_effect=True)
WILLIAMS, TWICE, ONCE = "ABC BCA CAB ACB BAC CBA", "ABB BAA", "AB BA"


@dataclass(frozen=True)
class Trial:
    """How a trial is drawn."""

    law: str = "gaussian"  # a family, or "lognormal", "from zero" or "peaks"
    sequences: str = TWICE
    predose: str = ""  # whether the first reading is in "rows", in a "column", or not given
    gaps: str = "anywhere"  # a tenth of the readings; or a tenth of the "last" ones; or "none"
    carry: float = 1.0
    # The SDs of a subject's level, of their period's, and of their own response to a treatment.
    levels: tuple[float, float, float] = (0.6, 0.4, 0.0)
    memory: float = 0.7  # the correlation of the noise an hour apart
    spread: str = ""  # what the noise grows with
    sexes_differ: bool = False
    groups: str = ""  # "pen" for pairs on one sequence, or "square" for two squares run in turn
    slope: float = 0.0  # the SD of a subject's own change from period to period, in SDs


def noise(trial: Trial, given: Any, rng: np.random.Generator) -> Floats:
    """Draw subjects × periods × times of normal noise. Without `spread`, its SD is 1."""
    n, periods = given.shape
    subject, period, own = trial.levels
    root = np.linalg.cholesky(trial.memory ** np.abs(np.subtract.outer(TIMES, TIMES)))
    rest = rng.normal(size=(n, periods, len(TIMES))) @ root.T
    rest *= np.sqrt(1 - subject**2 - period**2 - own**2)
    liking = np.where(given == "B", rng.normal(size=(n, 1)), rng.normal(size=(n, 1)))
    level = subject * rng.normal(size=(n, 1)) + period * rng.normal(size=given.shape) + own * liking
    growth: dict[str, Any] = {
        "time": np.linspace(2, 0.6, len(TIMES)),
        "period": np.linspace(1, 2, periods)[:, None],
        "treatment": 1 + (given == "B")[..., None],
    }
    return np.asarray((level[..., None] + rest) * growth.get(trial.spread, 1))


def respond(law: str, curve: Floats, shift: Floats, z: Floats, rng: np.random.Generator) -> Any:
    """Draw readings about some curves, which `shift` moves on the scale of the link."""
    if law == "gaussian":
        return curve + SD * (shift + z)
    if law in ("lognormal", "from zero"):  # the curves are geometric means
        return curve * np.exp(LOG_SD * (shift + z)) * ((TIMES > 0) | (law == "lognormal"))
    if law in ("binomial", "ordinal"):  # the curves are odds, over MIDDLE
        latent = np.log(curve / MIDDLE) + LOG_SD * shift + logit(ndtr(z))
        return np.digitize(latent, [0] if law == "binomial" else [-1.2, 0, 1.2])
    mean = curve / 5 * np.exp(LOG_SD * (shift + z) - LOG_SD**2 / 2)  # the curves are means
    draws: dict[str, Callable[[], Any]] = {
        "poisson": lambda: rng.poisson(mean),
        "negative_binomial": lambda: rng.negative_binomial(4, 4 / (4 + mean)),
        "gamma": lambda: rng.gamma(16, mean / 16),
        "inverse_gaussian": lambda: rng.wald(mean, 150),
        "tweedie": lambda: rng.gamma(rng.poisson(2 * np.sqrt(mean)), np.sqrt(mean) / 2),
    }
    return draws[law]()


def draw(trial: Trial, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Draw one trial. In each sequence, every third subject is a woman."""
    sequences = np.array([list(each) for each in trial.sequences.split()])
    given = sequences[np.arange(n) % len(sequences)]
    woman = np.arange(n) // len(sequences) % 3 == 0
    is_b, is_c, periods = (given == "B")[..., None], (given == "C")[..., None], given.shape[1]
    shift = np.zeros((n, periods, 1)) + np.linspace(-0.5, 0.5, periods)[:, None]
    turn, place = np.divmod(np.arange(n), len(sequences))
    group = turn // 2 * len(sequences) + place if trial.groups == "pen" else turn % 2
    if trial.groups:  # a group's members share their good and bad periods
        shift += rng.normal(0, 0.7, shift.shape)[group]
    if trial.slope:
        shift += rng.normal(0, trial.slope, (n, 1, 1)) * np.linspace(-1, 1, periods)[:, None]
    if trial.law == "peaks":  # each period has its own peak, and B's is LATER
        times = np.r_[np.arange(0.5, 6.1, 0.5), 8, 12]
        actual = times + rng.uniform(-0.2, 0.2, (n, periods, len(times)))
        peak = 2.5 + LATER * is_b + 0.5 * shift + rng.normal(0, 0.3, (n, 1, 1))
        y = 100 * np.exp(-((actual - peak - rng.normal(0, 0.4, shift.shape)) ** 2))
    else:
        times, actual = TIMES, TIMES
        curve = np.where(is_b, B + trial.sexes_differ * woman[:, None, None] * WOMEN, A)
        shift = shift + np.zeros(len(TIMES))
        shift[:, 1:] += trial.carry * is_b[:, :-1] * CARRIED
        y = respond(trial.law, np.where(is_c, C, curve), shift, noise(trial, given, rng), rng)
    columns = {
        "subject": np.arange(n)[:, None, None],
        "period": np.arange(1, periods + 1)[:, None],
        "time": times,
        "actual": actual,
        "treatment": given[..., None],
        "sex": np.where(woman, "F", "M")[:, None, None],
        "before": y[..., :1],
        "y": y,
    }
    if trial.groups:
        columns[trial.groups] = group[:, None, None]
    if trial.groups == "square":
        columns["subject"] = (turn // 2 * len(sequences) + place)[:, None, None]
        columns["period"] = (np.arange(1, periods + 1) + periods * group[:, None])[..., None]
    data = pd.DataFrame({name: np.broadcast_to(x, y.shape).ravel() for name, x in columns.items()})
    at_risk = data["time"] > {"anywhere": 0, "last": times[-2], "none": np.inf}[trial.gaps]
    lost = at_risk & (rng.random(len(data)) < 0.1)
    return pd.DataFrame(data[~lost & ((data["time"] > 0) | (trial.predose == "rows"))])


def average(curve: Floats) -> Any:
    """Average over the visits after the dose."""
    return curve[..., 1:].mean(axis=-1)


def area(curve: Floats) -> Any:
    """Return the area from the first visit after the dose to the last, per unit of time."""
    return np.trapezoid(curve[..., 1:], TIMES[1:]) / (TIMES[-1] - TIMES[1])


def whole_area(curve: Floats) -> Any:
    """Return the area from the dose, where the curve is at its baseline."""
    return np.trapezoid(curve, FROM_DOSE)


def area_above(curves: Floats) -> Any:
    """Return the area above the baseline, by cutting each segment into thin slices."""
    rise, slices = curves - curves[..., :1], (np.arange(50) + 0.5) / 50
    heights = sum(np.maximum((1 - s) * rise[..., :-1] + s * rise[..., 1:], 0) for s in slices)
    return heights / len(slices) @ np.diff(FROM_DOSE)


def expected(summary: Callable[[Floats], Any], law: str = "gaussian") -> Callable[[Any], float]:
    """Return the truth of a summary that is not linear: its mean over very many subjects."""
    found: list[float] = []

    def truth(_: Any) -> float:
        if not found:
            rng = np.random.default_rng(0)
            z = noise(Trial(), np.full((50_000, 1), "A"), rng)
            z = np.r_[z, -z]
            a, b = (summary(respond(law, x, np.zeros(1), z, rng)).mean() for x in (A, B))
            found.append(b - a if law == "gaussian" else np.exp(b - a))
        return found[0]

    return truth


@dataclass(frozen=True)
class Row:
    """One question, with its true answer or the function that finds it from the table."""

    name: str
    truth: float | Callable[[pd.DataFrame], float]
    asks: dict[str, Any] = field(default_factory=dict)
    group: str | None = None  # the subgroup whose answer is read


@dataclass(frozen=True)
class Case:
    """A kind of trial and a model. Its rows differ only in the question, and share the trials."""

    trial: Trial
    model: dict[str, Any]
    rows: list[Row]


def case(name: str, trial: Trial, truth: Any, **options: Any) -> Case:
    """Declare a case with one row."""
    return Case(trial, options, [Row(name, truth)])


def family(law: str, *more: Row) -> Case:
    """Declare a family, whose average over the visits is taken on the scale of its link."""
    return Case(Trial(law), {"family": law}, [Row(f"family={law}", RATIO), *more])


def summary(name: str, truth: Any, gaps: str = "last") -> Case:
    """Declare a summary of an AB/BA trial with a baseline."""
    trial = Trial(sequences=ONCE, predose="rows", gaps=gaps, carry=0)
    return case(f"summary={name}", trial, truth, summary=name, baseline=[-1], carryover=None)


def margin(name: str, truth: float, low: float | None, high: float | None) -> Row:
    """Put a margin at the truth, so that every claim is false. The interval stays a 95% one."""
    return Row(name, truth, {"margin": (low, high), "alpha": 0.025, "control": "A"})


DIFFERENCE, RATIO = average(B - A), np.exp(average(np.log(B / A)))
# A ratio of areas has carry-over at its average. In ABB/BAA, one period in three follows B.
CURVES = np.array([A, B]) * np.exp(LOG_SD * CARRIED / 3)
AREAS, WHOLE_AREAS = (x[1] / x[0] for x in (area(CURVES), whole_area(CURVES)))
AUC, PEAKS = {"over": "auc"}, Trial("peaks", ONCE, gaps="none")
SEXES = Trial(sexes_differ=True, carry=0)
EFFECTS = ["subject", "period", "treatment"]
CASES = [
    Case(
        Trial(sequences=WILLIAMS),
        {"family": "gaussian", "method": "gee"},
        [
            Row("over=mean", DIFFERENCE, {"over": "mean"}),
            Row("over=auc", area(B - A), AUC),
            Row("over=last", B[-1] - A[-1], {"over": "last"}),
            Row("control", average(A - C), {"control": "C"}),
            Row(
                "contrast",
                average((B + C) / 2 - A),
                {"contrast": {"A": -1, "B": 0.5, "C": 0.5}},
            ),
            margin("margin, two-sided", DIFFERENCE, DIFFERENCE, -DIFFERENCE),
            margin("margin, lower", DIFFERENCE, DIFFERENCE, None),
        ],
    ),
    Case(
        Trial("lognormal"),
        {"transform": "log"},
        [
            Row("transform=log", RATIO),
            Row("over=auc, transform=log", AREAS, AUC),
            margin("margin, upper, transform=log", RATIO, None, RATIO),
        ],
    ),
    Case(
        Trial(predose="rows"),
        {"baseline": [-1]},
        [
            Row("baseline times", DIFFERENCE),
            Row("over=auc, baseline times", whole_area(B - A) / TIMES[-1], AUC),
        ],
    ),
    Case(
        Trial("lognormal", predose="column"),
        {"baseline": "before", "transform": "log"},
        [Row("over=auc, baseline column, transform=log", WHOLE_AREAS, AUC)],
    ),
    Case(
        Trial("gamma", predose="rows"),
        {"baseline": [-1], "family": "gamma"},
        [Row("over=auc, baseline times, family=gamma", WHOLE_AREAS, AUC)],
    ),
    family("poisson", Row("over=auc, family=poisson", AREAS, AUC)),
    family("negative_binomial"),
    family("gamma", Row("over=auc, family=gamma", AREAS, AUC)),
    family("inverse_gaussian"),
    family("tweedie"),
    family("binomial", Row("over=auc, family=binomial", np.exp(area(np.log(B / A))), AUC)),
    family("ordinal"),
    summary("mean", DIFFERENCE, "anywhere"),
    summary("auc", whole_area(B - A)),
    summary("net_auc", whole_area(B - B[0]) - whole_area(A - A[0])),
    summary("iauc", expected(area_above)),
    summary("max", expected(lambda y: y[..., 1:].max(axis=-1)), "none"),
    case(
        "summary=auc, transform=log",
        Trial("from zero", ONCE, "rows", "last", carry=0),
        expected(lambda y: np.log(whole_area(y)), "from zero"),
        summary="auc",
        transform="log",
        baseline=[-1],
        carryover=None,
    ),
    case("summary=tmax", PEAKS, LATER, summary="tmax"),
    case("summary=tmax, actual_time", PEAKS, LATER, summary="tmax", actual_time="actual"),
    Case(
        SEXES,
        {"formula": "y ~ C(period) + treatment * C(time) * sex"},
        [
            Row("weighting=equal", DIFFERENCE + average(WOMEN) / 2, {"weighting": "equal"}),
            Row(
                "weighting=proportional",
                lambda data: DIFFERENCE + average(WOMEN) * (data["sex"] == "F").mean(),
                {"weighting": "proportional"},
            ),
        ],
    ),
    *(
        case(f"variances={by}", Trial(spread=by), DIFFERENCE, variances=by)
        for by in ("time", "period", "treatment")
    ),
    # Each mixed model names the effects that its trial has.
    *(
        case(
            f"method=reml, {name}",
            Trial(sequences=sequences, levels=levels, memory=0),
            DIFFERENCE,
            method="reml",
            random=random,
        )
        for name, sequences, levels, random in [
            ("random=subject", TWICE, (0.6, 0, 0), ["subject"]),
            ("random=subject+period+treatment", TWICE, (0.6, 0.4, 0.4), EFFECTS),
        ]
    ),
    Case(
        SEXES,
        {"by": "sex"},
        [
            Row("by, the smaller subgroup", DIFFERENCE + average(WOMEN), group="F"),
            Row("by, the larger subgroup", DIFFERENCE, group="M"),
        ],
    ),
    case("where", SEXES, (B - A)[[2, 3, 5]].mean(), where={"sex": ["M"], "time": [3, 4, 16]}),
    case("block", Trial(groups="square"), DIFFERENCE, block="square"),
    case("cluster", Trial(groups="pen"), DIFFERENCE, cluster="pen"),
    case(
        "cluster, family=poisson",
        Trial("poisson", groups="pen"),
        RATIO,
        cluster="pen",
        family="poisson",
    ),
    case(
        "method=reml, random=subject+trend",
        Trial(sequences="ABA BAB", levels=(0.6, 0, 0), memory=0, carry=0, slope=1),
        DIFFERENCE,
        method="reml",
        random=["subject", "trend"],
        carryover=None,
    ),
    case(
        "doses, linear",
        Trial(sequences=WILLIAMS),
        np.polyfit([0.5, 0, 2], average(np.array([A, B, C])), 1)[0],
        doses={"A": 0.5, "B": 0, "C": 2},
    ),
    case(
        "summary=auc_last, transform=log",
        Trial("from zero", ONCE, gaps="none", carry=0),
        expected(lambda y: np.log(whole_area(y)), "from zero"),
        summary="auc_last",
        transform="log",
        carryover=None,
    ),
]


def options_of(each: Case, row: Row) -> dict[str, Any]:
    """Return what a row passes to `analyse`."""
    chooses = each.trial.sequences == WILLIAMS or "summary" in each.model
    named = ck.Pooled("independence") if "random" in each.model else WORKING
    return {"response": "y", "corr": None if chooses else named, **each.model, **row.asks}


def answer_to(each: Case, row: Row, data: pd.DataFrame) -> pd.Series:
    """Return the first contrast that `analyse` gives for a row."""
    found = ck.analyse(data, **options_of(each, row))
    table: Any = (
        found.subgroups if row.group else found.trends if "doses" in each.model else found.contrasts
    )
    answer: pd.Series = (table[table["sex"] == row.group] if row.group else table).iloc[0]
    return answer


def judge(row: Row, data: pd.DataFrame, answer: pd.Series) -> dict[str, Any]:
    """Set an answer against its truth. The error of a ratio is that of its logarithm."""
    truth = row.truth(data) if callable(row.truth) else row.truth
    scale: Any = np.log if "ratio" in answer["measure"] else float
    return {
        "row": row.name,
        "measure": answer["measure"],
        "truth": truth,
        "error": scale(answer["estimate"]) - scale(truth),
        "covered": answer["lower"] <= truth <= answer["upper"],
        "claimed": float("not shown" not in answer["verdict"]) if "verdict" in answer else np.nan,
    }


def one_trial(position: int, n: int, number: int) -> list[dict[str, Any]]:
    """Draw and judge one trial of a case. A trial that is refused gives nothing."""
    each = CASES[position]
    data = draw(each.trial, n, np.random.default_rng([position, n, number]))
    try:
        with warnings.catch_warnings(action="ignore"):
            found = [answer_to(each, row, data) for row in each.rows]
    except ck.TrialError:
        return []
    return [judge(row, data, answer) for row, answer in zip(each.rows, found, strict=True)]


def tabulate(n: int, trials: list[list[dict[str, Any]]]) -> pd.DataFrame:
    """Summarise the trials of one case."""
    rows = pd.DataFrame([row for trial in trials for row in trial]).groupby("row", sort=False)
    table = rows.agg(
        measure=("measure", "first"),
        truth=("truth", "mean"),
        bias=("error", "mean"),
        bias_mc_error=("error", "sem"),
        sd=("error", "std"),
        coverage=("covered", "mean"),
        false_claims=("claimed", "mean"),
    )
    table.insert(0, "n_subjects", n)
    return table.assign(trials=len(trials), failed=len(trials) - rows.size()).reset_index()


def options(runner: Runner) -> Tables:
    """Measure each row's bias, and the coverage of its 95% interval."""
    tables = []
    for _, (position, n) in runner.cells(range(len(CASES)), [12, 24]):
        jobs = (delayed(one_trial)(position, n, number) for number in range(runner.trials(600)))
        tables.append(tabulate(n, Parallel(runner.n_jobs)(jobs)))
    yield "options", pd.concat(tables)


STUDIES = [options]
