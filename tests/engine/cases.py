"""Small models typed as equations, and reference solutions that owe nothing to the engine."""

import numpy as np

from workbench.engine.solve import solve
from workbench.engine.system import system_for
from workbench.model.expressions import parse
from workbench.model.file import model_from_text


def model_of(equations, **parameters):
    """`equations` gives each compartment's initial value and derivative."""
    lines = ["format = 1", 'time_unit = "day"', "[initial]"]
    lines += [f'"{name}" = "{initial}"' for name, (initial, _) in equations.items()]
    lines += ["[equations]", *(f'"{name}" = "{rate}"' for name, (_, rate) in equations.items())]
    lines += ["[parameters]", *(f'"{name}" = {value}' for name, value in parameters.items())]
    return model_from_text("\n".join(lines), "test.toml")


def case(equations, *, values=None, totals=(), **parameters):
    """A System, whose values are its compartments unless given, and its parameters as one set."""
    model = model_of(equations, **parameters)
    values, totals = (
        [parse(text, model.scope, "test") for text in texts]
        for texts in (equations if values is None else values, totals)
    )
    return system_for(model, values=values, totals=totals), np.array([list(parameters.values())], float)


def sir(seed=1e-3, size=1.0):
    equations = {"S": ("N", "-beta*S*I/N"), "I": ("seed", "beta*S*I/N - gamma*I")}
    return case(equations, totals=["beta*S*I/N"], beta=0.6, gamma=0.2, seed=seed, N=size)


def robertson():
    equations = {"A": (1, "-a*A + b*B*C"), "B": (0, "a*A - b*B*C - c*B^2"), "C": (0, "c*B^2")}
    return case(equations, totals=["c*B^2"], a=0.04, b=1e4, c=3e7)


def stiff_seir():
    """In years: an hour's latency and a week's infection, in a population that turns over in 70."""
    equations = {
        "S": (0.06, "mu - beta*S*I - mu*S"),
        "E": (0, "beta*S*I - (sigma + mu)*E"),
        "I": (1e-4, "sigma*E - (gamma + mu)*I"),
    }
    return case(equations, totals=["sigma*E"], beta=800.0, sigma=8760.0, gamma=50.0, mu=1 / 70)


def differenced(system, parameters, times, **settings):
    """Central differences of the values and of the totals, by every parameter."""
    steps = 1e-5 * np.where(parameters[0] == 0, 1, parameters[0])
    up, down = (
        solve(system, parameters + s * np.diag(steps), times, rtol=1e-12, **settings) for s in (1, -1)
    )
    return [
        np.moveaxis(a - b, 0, -1) / (2 * steps)
        for a, b in ((up.values, down.values), (up.totals, down.totals))
    ]
