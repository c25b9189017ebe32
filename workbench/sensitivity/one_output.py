"""The whole analysis of one output. Outputs are analysed apart, so that adding one changes no other."""

import dataclasses

import numpy as np
import pandas as pd

from workbench.arrays import Floats
from workbench.findings import Caution, Findings
from workbench.sensitivity.correlations import prcc_findings
from workbench.sensitivity.dependent import dependent_findings
from workbench.sensitivity.failures import MOST_FOR_SOBOL, failure_findings
from workbench.sensitivity.inputs import Inputs, bound_together, factors_of
from workbench.sensitivity.local import indices_by_differences, local_indices
from workbench.sensitivity.morris import PATHS, morris_effects
from workbench.sensitivity.outputs import LOG_R0, Output
from workbench.sensitivity.quantities import FINEST, Peak
from workbench.sensitivity.records import about, by_parameter, entries, joined, with_interval
from workbench.sensitivity.survey import Survey, survey
from workbench.sensitivity.variance import run_sobol, sobol_findings, withheld
from workbench.study.sensitivity_keys import SensitivityKeys
from workbench.work import Mapper, Progress, generator


def analyse(
    output: Output, inputs: Inputs, keys: SensitivityKeys, seed: int, mapper: Mapper, progress: Progress
) -> Findings:
    seen = survey(output, inputs.space, keys, seed)
    bound = bound_together(inputs.space, seen.drawn)
    factors = factors_of(inputs.space.names, keys.groups, bound)
    failures, failed, evaluated = seen.failures, len(seen.failures), len(seen.failures) + len(seen.inputs)
    parts = [_described(seen, keys), _local(seen, inputs), _doubts(seen)]
    usable = seen.enough and seen.varies.any()
    parts.append(prcc_findings(seen) if usable else _no_prcc(seen))
    if keys.method == "morris":
        parts += [_morris(seen, seed)] if usable else []
    elif usable and seen.failed_share <= MOST_FOR_SOBOL:
        history = run_sobol(seen, factors, keys, seed, mapper, progress)
        parts.append(sobol_findings(seen, factors, history, keys.tolerance))
        failures = np.vstack([failures, history[-1].failures])
        failed, evaluated = failed + history[-1].failed, evaluated + history[-1].evaluated
    else:
        parts.append(withheld(output.name, factors))
    if usable and keys.method == "sobol" and (bound or seen.failed_share > MOST_FOR_SOBOL):
        parts.append(dependent_findings(seen, "constrained", generator(seed, "constrained", output.text)))
        parts += [_bound_warning(names) for names in bound]
    return joined([*parts, failure_findings(seen, failures, failed, evaluated)])


def _described(seen: Survey, keys: SensitivityKeys) -> Findings:
    output, results = seen.output, seen.results
    facts: dict[str, object] = {
        "definition": output.text,
        "kind": output.kind,
        "constant": bool(seen.enough and not seen.varies.any()),
        "tolerance": keys.tolerance,
        "prcc_samples": len(results),
    }
    if not len(results):
        return about(output.name, facts)
    low, median, high = np.quantile(results, [0.025, 0.5, 0.975], axis=0)
    if output.times:
        band = pd.DataFrame({"time": output.times, "median": median, "low": low, "high": high})
        return about(output.name, facts, curves=band)
    if output.kind == "event":
        return about(output.name, facts | {"share": float(results.mean())})
    facts |= {"median": float(median[0]), "interval": [float(low[0]), float(high[0])]}
    return about(
        output.name, facts | ({"share_below_1": float((results < 1).mean())} if output.text == "R0" else {})
    )


def _local(seen: Survey, inputs: Inputs) -> Findings:
    output, model = seen.output, inputs.model
    # R0's own index is already the slope of its logarithm.
    if output.times or output.kind == "event" or output.text == LOG_R0:
        return about(output.name, {"local": {}})
    if output.text == "R0":
        indices = local_indices(model)
    else:
        used = {name: value for name, value in model.defaults.items() if name in output.uses}
        # A peak's place on its grid is only so exact, and a short step would magnify that.
        step = 1e-2 if isinstance(output.quantity, Peak) else 1e-3
        found = indices_by_differences(
            lambda at: output.quantity({**model.defaults, **at}, FINEST), used, step
        )
        # A percent change in a value that is 0, give or take the solver's error, means nothing.
        if not abs(output.quantity(model.defaults, FINEST)[0, 0]) > seen.error[0]:
            found = dict.fromkeys(found, np.nan)
        indices = dict.fromkeys(model.parameters, 0.0) | found
    table = pd.DataFrame({"parameter": list(indices), "index": list(indices.values())})
    return about(output.name, {"local": indices}, local=table)


def _no_prcc(seen: Survey) -> Findings:
    nothing = {"value": np.nan, "interval": [np.nan, np.nan], "p_value": np.nan}
    return about(seen.output.name, {"prcc": {name: dict(nothing) for name in seen.space.names}})


def _morris(seen: Survey, seed: int) -> Findings:
    space = seen.space

    def function(shares: Floats) -> Floats:
        unit = np.full((len(shares), len(space.names)), 0.5)
        unit[:, seen.active] = shares
        natural = space.from_unit(unit)
        return np.where(space.allowed(natural), seen.evaluator(natural).mean(axis=1), np.nan)

    active = np.array(space.names)[seen.active].tolist()
    found = morris_effects(function, len(active), generator(seed, "morris"))
    columns = with_interval("mu_star", found.mu_star, 0, np.inf) | {"mu": found.mu, "sigma": found.sigma}
    table = by_parameter(active, columns, space.names, 0.0)
    findings = about(seen.output.name, {"morris": entries(table), "morris_paths": found.paths}, morris=table)
    message = (
        f"Only {found.paths} of the {PATHS} Morris paths for {seen.output.name} avoid every set that "
        "fails or is out of bounds. The others are left out. Narrow the ranges or priors."
    )
    return findings | Findings(warnings=(Caution("failed_sets", message),) if found.paths < PATHS else ())


def _doubts(seen: Survey) -> Findings:
    output, warnings = seen.output, []
    if not seen.enough:
        if not len(seen.failures):
            message = (
                f"Only {len(seen.inputs):,} of {len(seen.drawn):,} parameter sets keep derived parameters "
                "within bounds and initial values above 0: too few for any global index. "
                "Narrow the ranges or priors."
            )
            warnings.append(Caution("dependent_inputs", message))
    elif not seen.varies.any():
        warnings.append(Caution("constant_output", _constant(seen)))
    elif seen.noise > 0.05:
        message = (
            f"The numerical error of {output.name} is up to {seen.noise:.0%} of its spread, which inflates "
            "small indices. A flat or very sharp peak does this: try an earlier end."
        )
        warnings.append(Caution("numerical_error", message))
    if isinstance(output.quantity, Peak) and seen.enough:
        timing = dataclasses.replace(output.quantity, timing=True)
        late = (timing(seen.space.values(seen.inputs[:1000]), 0) >= timing.end).mean()
        if late > 0.01:
            message = (
                f"For {late:.0%} of the parameter sets, what {output.name} follows is highest at the end "
                f"({timing.end:g}), so its peak may be yet to come. Choose a later end."
            )
            warnings.append(Caution("peak_not_reached", message))
    return Findings(warnings=tuple(warnings))


def _constant(seen: Survey) -> str:
    output, value = seen.output, float(np.median(seen.results))
    if output.kind == "event":
        state = f"is {'true' if value else 'false'} for all {len(seen.results):,} parameter sets tried"
    elif not seen.active.any():
        state = "is constant, as it depends on none of the parameters that are varied"
    else:
        state = "is constant over these ranges, or varies by no more than its numerical error"
    return f"{output.name} {state}, so it has no global indices."


def _bound_warning(names: list[str]) -> Findings:
    message = (
        f"{' and '.join(names)} are not independent: some of their combinations put a derived parameter "
        "out of bounds or an initial value below 0, and are left out. They share one Sobol index."
    )
    return Findings(warnings=(Caution("dependent_inputs", message),))
