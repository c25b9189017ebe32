"""How the results were reached, from the settings and versions that the run recorded."""

from workbench.phrases import counted
from workbench.posterior.diagnostics import LEAST_ESS, LEAST_TAIL_ESS, MOST_RHAT
from workbench.report.answer import has_several_regions
from workbench.report.blocks import Block, Code, Details, Heading, Items, Paragraph, Span
from workbench.report.wording import Summary
from workbench.runs.stored import Run

_NAMED_IF_USED = ("system", "r0-workbench", "lmfit", "emcee", "nutpie", "SALib")
_SENSITIVITY = {
    "local": "normalised local indices",
    "prcc": "partial rank correlations on a Latin hypercube",
    "sobol": "first-order and total Sobol indices (Saltelli and others 2010)",
    "morris": "Morris screening with SALib (Herman and Usher 2017)",
    "posterior": "Shapley effects over the posterior draws",
}
_REFERENCES = {
    "van den Driessche and Watmough 2002": "van den Driessche P, Watmough J (2002). Reproduction numbers and "
    "sub-threshold endemic equilibria for compartmental models of disease transmission. Mathematical "
    "Biosciences 180:29–48.",
    "Foreman-Mackey and others 2013": "Foreman-Mackey D, Hogg DW, Lang D, Goodman J (2013). emcee: the MCMC "
    "hammer. Publications of the Astronomical Society of the Pacific 125:306–312.",
    "Hoffman and Gelman 2014": "Hoffman MD, Gelman A (2014). The No-U-Turn sampler. Journal of Machine "
    "Learning Research 15:1593–1623.",
    "Vehtari and others 2021": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of MCMC. "
    "Bayesian Analysis 16:667–718.",
    "Saltelli and others 2010": "Saltelli A, Annoni P, Azzini I, Campolongo F, Ratto M, Tarantola S (2010). "
    "Variance based sensitivity analysis of model output. Computer Physics Communications 181:259–270.",
    "Herman and Usher 2017": "Herman J, Usher W (2017). SALib: an open-source Python library for sensitivity "
    "analysis. Journal of Open Source Software 2(9):97.",
}


def methods_section(run: Run) -> list[Block]:
    versions = run.record.get("versions", {})
    results = list(run.summary["regions"].values()) if has_several_regions(run.summary) else [run.summary]
    fits = [found["fit"] for found in results if "fit" in found]
    posteriors = [
        found["posterior"] for found in (*results, run.summary) if "sampler" in found.get("posterior", {})
    ]
    sentences = [*_fitting(run, fits), *_sampling(run, posteriors), *_sensitivity(run)]
    methods = " ".join(sentences)
    software = ", ".join(
        f"{name} {version}"
        for name, version in versions.items()
        if name in methods or name not in _NAMED_IF_USED
    )
    command = f"workbench {run.record['stage']} inputs/{run.record['study']}"
    reading = run.record.get("reading", [])
    return [
        Heading("Methods"),
        Paragraph(tuple(_data(run))),
        Paragraph(methods),
        Paragraph(
            (
                f"The analysis used r0-workbench {versions.get('r0-workbench', '')} with seed "
                f"{run.record['seed']}, on {versions.get('system', 'an unrecorded system')} with {software}. "
                "To repeat it, run ",
                Code(command),
                " in the run's folder",
                ", with the same regions chosen." if run.regions else ".",
            )
        ),
        *([Details("How the data were read", [Items(reading)])] if reading else []),
        Details(
            "References",
            [Items([text for cited, text in _REFERENCES.items() if cited in methods] or ["None."])],
        ),
    ]


def _data(run: Run) -> list[Span]:
    study = run.study
    spans: list[Span] = [f"The model “{study.model.title or study.model.file}” was fitted to the data"]
    if has_several_regions(run.summary):
        spans.append(
            f" of {len(run.regions):,} regions, "
            f"{'together' if 'pooling' in run.summary else 'each on its own'}"
        )
    spans.append(", with the priors listed under Parameters.")
    for name, keys in study.keys.observe.items():
        total = keys.total is not None
        spans += [f" The series “{name}” was taken as ", "the integral of " if total else "the value of "]
        spans += [
            Code(str(keys.total if total else keys.value)),
            " over each period" if total else " at each time",
        ]
        if keys.exposure is not None:
            exposure = (
                ", ".join(keys.exposure.column) if hasattr(keys.exposure, "column") else str(keys.exposure)
            )
            trials = study.observed[name].likelihood.trials
            spans += [
                ", with the number of trials given by " if trials else ", multiplied by ",
                Code(exposure or "its exposure"),
            ]
        spans += [", under the likelihood ", Code(keys.likelihood), "."]
    return spans


def _fitting(run: Run, fits: list[Summary]) -> list[str]:
    sentences = [
        "The equations were solved by an adaptive Runge–Kutta method, or an implicit one where they were "
        "stiff."
    ]
    if run.study.model.infected:
        sentences.append(
            "R₀ is the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002)."
        )
    if fits:
        sentences.append(
            f"The likelihood was maximised from {_range([fit['starts'] for fit in fits])} Latin-hypercube "
            "starts, finishing with lmfit, and standard errors come from the observed information."
        )
    return sentences


def _sampling(run: Run, posteriors: list[Summary]) -> list[str]:
    if not posteriors:
        return []
    sentences = []
    for method in dict.fromkeys(found["sampler"].get("method") for found in posteriors):
        alike = [found for found in posteriors if found["sampler"].get("method") == method]

        def setting(key: str, alike: list[Summary] = alike) -> str:
            return _range(
                [value for found in alike if (value := found["sampler"].get(key, found.get(key))) is not None]
            )

        how = f"{method}, in {setting('chains')} chains"
        if method == "emcee":
            how = (
                f"emcee (Foreman-Mackey and others 2013), in {setting('chains')} separately started "
                f"ensembles of {setting('walkers')} walkers with differential-evolution and independence "
                "moves"
            )
        elif method == "nuts":
            how = f"the No-U-Turn sampler (Hoffman and Gelman 2014) of nutpie, in {setting('chains')} chains"
        steps = f", run for {setting('steps')} steps of which {setting('warmup_steps')} were warm-up"
        steps = steps if setting("steps") and setting("warmup_steps") else ""
        sentences.append(f"The posterior was sampled with {how}{steps}; {setting('draws')} draws were kept.")
    sentences.append(
        f"Convergence required R-hat under {MOST_RHAT} and effective sample sizes of at least {LEAST_ESS:,} "
        f"in the bulk and {LEAST_TAIL_ESS} in the tails (Vehtari and others 2021)"
        + (", and was reached." if all(found["converged"] for found in posteriors) else _missed(run))
    )
    chance = ", and P(R₀ < 1) is the share of draws below 1" if run.study.model.infected else ""
    return [*sentences, f"Intervals are equal-tailed 95% credible intervals{chance}."]


def _sensitivity(run: Run) -> list[str]:
    outputs = run.summary.get("sensitivity", {}).values()
    used = [text for key, text in _SENSITIVITY.items() if any(output.get(key) for output in outputs)]
    return [f"Sensitivity was measured by {'; '.join(used)}."] if used else []


def _missed(run: Run) -> str:
    count = sum(
        not found.get("posterior", {}).get("converged", True)
        for found in run.summary.get("regions", {}).values()
    )
    where = f" in {counted(count, 'region')}" if has_several_regions(run.summary) else ""
    return f", and was not reached{where}."


def _range(values: list[int]) -> str:
    return " to ".join(f"{value:,}" for value in sorted({min(values), max(values)})) if values else ""
