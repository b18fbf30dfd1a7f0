"""Trials of pens and switchbacks: the level of the test, and how often each warning comes.

The trials are drawn here, with no help from the package, and each is given to `analyse`.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import crossover_kron as ck
from study.runner import Runner, Tables
from study.safeguards import Rng, as_table, shares, treatments


def pens(rng: Rng, design: str, n_pens: int, law: str, ragged: bool) -> pd.DataFrame:
    """Draw a trial with no effect of treatment. Each pen has its own good and bad periods.

    A pen has 8 animals. If `ragged` it has from 3 to 14, and 15% of the readings are lost.
    """
    sizes = rng.integers(3, 15, n_pens) if ragged else np.full(n_pens, 8)
    pen, fed = np.repeat(np.arange(n_pens), sizes), treatments(design, n_pens)
    shared = rng.normal(0, 0.5, (n_pens, 1, 1)) + rng.normal(0, 0.7, fed.shape)
    level = shared[pen] + rng.normal(0, 1, (len(pen), 1, 1))
    if law == "gaussian":
        y = level + rng.normal(size=level.shape)
    elif law == "poisson":
        y = 1.0 * rng.poisson(3 * np.exp(level / 2))
    else:
        y = 1.0 * (rng.random(level.shape) < expit(0.8 * level))
    data = as_table(fed[pen], np.where(rng.random(y.shape) < 0.15 * ragged, np.nan, y))
    return data.assign(pen=[f"pen {k}" for k in pen[data["subject"]]])


def pen_trial(rng: Rng, n_pens: int, law: str, method: str, ragged: bool) -> dict[str, Any]:
    """Tell whether B − A, and the overall test of treatment, are significant."""
    data = pens(rng, {4: "Williams 4", 6: "Williams 3", 8: "AB/BA"}[n_pens], n_pens, law, ragged)
    found = ck.analyse(data, "y", cluster="pen", family=law, method=method, carryover=None)
    overall = found.tests.set_index("term")["pvalue"]["treatment"]
    return {"rejected": found.contrasts["pvalue"][0] < 0.05, "overall": overall < 0.05}


def clusters(runner: Runner) -> Tables:
    """Measure the level with 4, 6 and 8 pens."""
    models = [("gaussian", "gee"), ("gaussian", "reml"), ("poisson", "gee"), ("binomial", "gee")]
    cells = [(n, *model, x) for model in models for n, x in ((4, 0), (4, 1), (6, 1), (8, 1))]
    yield "clusters", shares(runner, pen_trial, ["pens", "family", "method", "ragged"], cells, 1500)


def switchback(rng: Rng, n: int, slope_sd: float) -> pd.DataFrame:
    """Draw ABA/BAB, where B adds 1 and each cow declines at her own rate."""
    given, period = treatments("switchback", n), np.arange(3.0)[:, None]
    y = rng.normal(30, 6, (n, 1, 1)) + rng.normal(-1.5, slope_sd, (n, 1, 1)) * period
    return as_table(given, y + (given == "B") + rng.normal(0, 0.5, given.shape))


def switchback_trial(rng: Rng, n: int, slope_sd: float) -> dict[str, Any]:
    """Fit the mixed model without a trend and with one, and then a fixed slope for each cow."""
    data, found = switchback(rng, n, slope_sd), dict[str, Any]()
    for name, random in {"level": ["subject"], "trend": ["subject", "trend"]}.items():
        analysis = ck.analyse(data, "y", method="reml", random=random, carryover=None)
        row = analysis.contrasts.iloc[0]
        found |= {f"se_{name}": row["se"], f"covers_{name}": row["lower"] < 1 < row["upper"]}
        found.setdefault(
            "suggested", "subject_trend" in [getattr(x, "code", "") for x in analysis.warnings]
        )
    formula = "y ~ treatment + C(subject) + C(subject):period"
    fixed = ck.analyse(data, "y", formula=formula, method="reml", corr=ck.Pooled("independence"))
    return found | {
        "spread_warned": "unequal_spread" in [getattr(x, "code", "") for x in fixed.warnings]
    }


def switchbacks(runner: Runner) -> Tables:
    """Measure what a trend for each cow gains, and when it is suggested."""
    cells = [(n, sd) for n in (8, 16) for sd in (0.0, 1.0)]
    yield "switchbacks", shares(runner, switchback_trial, ["n_subjects", "slope_sd"], cells, 200)


STUDIES = [clusters, switchbacks]
