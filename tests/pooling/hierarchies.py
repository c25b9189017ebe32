"""Pooled studies whose answers are known."""

import numpy as np
from scipy import stats

from tests.studies import write_study
from workbench.pooling.joint import joint_for
from workbench.pooling.population import population_of
from workbench.study.file import load_study, read_data
from workbench.study.problem import problem_for

# The mean of each reading is log R0, so this is the normal hierarchy of the textbooks.
NORMAL = """
model = "sir"
[parameters]
beta = { prior = "lognormal(1, 0.5)", pooling = "partial" }
gamma = 1
[data]
file = "counts.csv"
time = "day"
region = "district"
[observe.reading]
value = "log(beta)"
exposure = "weight"
likelihood = "normal(sigma=1)"
"""
READINGS = np.array([0.21, -0.08, 0.03, 0.6, -0.9, 0.12])
ERRORS = np.array([0.001, 0.01, 0.1, 0.4, 1.0, 5.0])
TABLE = "district,day,reading,weight\n" + "".join(
    f"D{k},0,{y / error},{1 / error}\n" for k, (y, error) in enumerate(zip(READINGS, ERRORS, strict=True))
)

# Regions with different days, a gap, censored and missing cells, and a series that one lacks.
RAGGED = """
model = "sir"
[parameters]
beta = { prior = "lognormal(0.4, 0.3)", pooling = "BETA" }
gamma = { prior = "uniform(0.05, 0.4)", pooling = "GAMMA" }
I0 = { prior = "gamma(8, 1)", pooling = "START" }
shift = { prior = "normal(0, 3)", pooling = "SHIFT" }
[data]
file = "counts.csv"
time = "day"
period = 2
region = "district"
censored = { few = [0, 4] }
[observe.cases]
total = "infection"
exposure = "share"
likelihood = "negbin(size=10*exp(shift/5))"
[observe.positive]
value = "I/N"
exposure = "tested"
likelihood = "binomial"
"""
RAGGED_TABLE = """district,day,cases,share,positive,tested
A,0,few,0.5,1,100
A,2,7,0.5,,
A,6,19,0.6,4,80
B,1,9,1,,
B,3,,1,,
B,5,25,1,,
B,7,41,0.9,,
C,0,few,0.1,few,300
C,2,few,0.1,5,250
"""


def ragged(*kinds):
    study = RAGGED
    for name, kind in zip(("BETA", "GAMMA", "START", "SHIFT"), kinds, strict=True):
        study = study.replace(name, kind)
    return study


def joint_of(folder, text, table):
    study = load_study(write_study(folder, text, table))
    problems = [problem_for(study, observations) for observations in read_data(study).regions.values()]
    return joint_for(population_of(study), problems)


def spread_log_density(spread):
    """For NORMAL, with the centre and every region integrated out."""
    covariance = 0.5**2 + np.diag(spread**2 + ERRORS**2)
    return stats.multivariate_normal(cov=covariance).logpdf(READINGS) + stats.halfnorm(0, 0.5).logpdf(spread)


def exact_normal_posterior():
    """Spreads, their probabilities, and given each the means and sds of the centre and each log R0."""
    spreads = np.linspace(0, 3, 1501)[1:] - 0.001
    weights = np.exp([spread_log_density(spread) for spread in spreads])
    means, sds = [], []
    for spread in spreads:
        prior = 0.5**2 + np.diag([0, *[spread**2] * len(ERRORS)])
        gain = prior[:, 1:] @ np.linalg.inv(prior[1:, 1:] + np.diag(ERRORS**2))
        means.append(gain @ READINGS)
        sds.append(np.sqrt(np.diag(prior - gain @ prior[1:])))
    return spreads, weights / weights.sum(), np.array(means), np.array(sds)
