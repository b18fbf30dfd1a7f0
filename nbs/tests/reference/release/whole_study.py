"""A user's program, written against release 0.3.0, of what the first program does not call.

All its data are simulated. Of a table that is cut to no rows, the columns alone are held.
"""

import numpy as np

import crossover_kron as ck

data = ck.example_trial().query("time <= 60")
data = data[data.index % 17 != 3].assign(
    site=lambda x: x["subject"] % 2, kpa=lambda x: x["pressure"] / 7.5 + x["subject"] % 3
)
each = {"pressure": {"units": "mmHg"}, "kpa": {"transform": "log"}}
study = ck.analyse_outcomes(data, each, primary="pressure", across="fdr_bh", carryover=None)
long = data.melt(["subject", "period", "treatment", "time"], ["pressure", "kpa"], "test")
mixed = ck.analyse(data, "pressure", method="reml", baseline=[15], margin=(-9, 9), control="A")

replicate = ck.Scenario(["TRTR", "RTRT"], {"R": 0, "T": 0.05}, sd=0.4, random={"subject": 1})
peaks = ck.simulate_trial(replicate, 24, seed=0).assign(cmax=lambda x: np.exp(x["y"]))
two_by_two = ck.Scenario("ab/ba", {"A": 0, "B": 5}, sd=10, psi=0.7)
wide = ck.example_trial().pivot(index=["subject", "period"], columns="time")["pressure"]

tables = {
    "analyse_outcomes": study.contrasts,
    "analyse_outcomes, one": study["kpa"].contrasts,
    "analyse_outcomes, in rows": ck.analyse_outcomes(long, "value", outcome="test").contrasts,
    "analyse, mixed": mixed.contrasts,
    "analyse, filtered": ck.analyse(data, "pressure", where={"period": [2, 3]}).contrasts,
    "analyse, summary": ck.analyse(data, "pressure", summary="max", transform="log").contrasts,
    "analyse.sensitivity": mixed.sensitivity.head(0),
    "analyse.subgroups": ck.analyse(data, "pressure", by="site").subgroups.head(0),
    "variance_components": mixed.result.variance_components,
    "type3_tests": mixed.result.type3_tests().head(3),
    "summarise": ck.summarise(data, "pressure", "net_auc", [15]).head(4),
    "wide_to_long": ck.wide_to_long(wide.add_prefix("t").reset_index(), "t{time}", "y").head(3),
    "bioequivalence, abe": ck.bioequivalence(peaks, "cmax", "R", "abe"),
    "bioequivalence, ema": ck.bioequivalence(peaks, "cmax", "R", "ema"),
    "bioequivalence, fda": ck.bioequivalence(peaks, "cmax", "R", "fda"),
    "power, of an analysis": ck.power(two_by_two, [16], analysis={"carryover": "simple"}),
}
