"""The level of the usual mixed model, when subjects differ in their response to treatment.

No treatment has an effect on average. Each subject has a level (SD 1), one for each period (0.5)
and one for each treatment (0.6), beside independent noise (1). The test is of B against A at 5%,
without carry-over.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import crossover_kron as ck
from study.runner import Runner, Tables

SPREAD = {"subject": 1, "period": 0.5, "treatment": 0.6}
DESIGNS = {
    "AB/BA": ["AB", "BA"],
    "ABB/BAA": ["ABB", "BAA"],
    "Williams, 3 periods": ["ABC", "BCA", "CAB", "ACB", "BAC", "CBA"],
    "ABAB/BABA": ["ABAB", "BABA"],
    "Williams, 4 periods": ["ABDC", "BCAD", "CDBA", "DACB"],
}


def one_trial(scenario: ck.Scenario, n: int, seed: list[int]) -> float:
    """Return one trial's p-value, or NaN if it could not be analysed."""
    data = ck.simulate_trial(scenario, n, seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            asked = {"B": 1, "A": -1}
            found = ck.analyse(data, "y", method="reml", carryover=None, contrast=asked)
            return float(found.contrasts["pvalue"].iloc[0])
        except ck.TrialError:
            return np.nan


def own_response(runner: Runner) -> Tables:
    """Run 1,000 trials of each design and size with one time, and 500 with four."""
    rows = []
    with Parallel(runner.n_jobs) as parallel:
        for cell, (design, n, times) in runner.cells(DESIGNS, [8, 24], [1, 4]):
            n_trials = runner.trials(1000 if times == 1 else 500)
            effects = dict.fromkeys(sorted(set(DESIGNS[design][0])), 0)
            scenario = ck.Scenario(DESIGNS[design], effects, times=times, random=SPREAD)
            p = np.array(
                parallel(delayed(one_trial)(scenario, n, [cell, k]) for k in range(n_trials))
            )
            rows.append(
                {
                    "design": design,
                    "n_subjects": n,
                    "times": times,
                    "trials": n_trials,
                    "failed": int(np.isnan(p).sum()),
                    "rejected": np.mean(p[~np.isnan(p)] < 0.05),
                }
            )
    yield "own_response", pd.DataFrame(rows)


STUDIES = [own_response]
