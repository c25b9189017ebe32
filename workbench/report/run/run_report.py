"""The report of a run, made from its folder's contents alone."""

from collections.abc import Callable
from pathlib import Path

from workbench.errors import WorkbenchError
from workbench.report.answer import only_region
from workbench.report.blocks import Block, Page
from workbench.report.gaps import gap
from workbench.report.model.model_section import model_section
from workbench.report.page import write_page
from workbench.report.run.checks_section import checks_section
from workbench.report.run.fit_section import fit_section
from workbench.report.run.measure_section import measure_section
from workbench.report.run.methods_section import methods_section
from workbench.report.run.opening import opening
from workbench.report.run.parameter_section import parameter_section
from workbench.report.run.pooling_section import pooling_section
from workbench.report.run.projection_section import effective_section, projection_section
from workbench.report.run.r0_section import r0_section
from workbench.report.run.region_section import each_region_section, region_section
from workbench.report.run.sampler_section import sampler_section
from workbench.report.sensitivity.sensitivity_section import sensitivity_section
from workbench.runs.stored import Run


def study_model_section(run: Run) -> list[Block]:
    return model_section(run.study.model, dict.fromkeys(run.study.priors, "estimated"))


SECTIONS: tuple[Callable[[Run], list[Block]], ...] = (
    opening,
    r0_section,
    region_section,
    pooling_section,
    fit_section,
    effective_section,
    projection_section,
    measure_section,
    checks_section,
    parameter_section,
    sensitivity_section,
    sampler_section,
    study_model_section,
    methods_section,
    each_region_section,
)
"""In the order of the page. A section gives no blocks for a run that has nothing for it."""


def write_report(run: Run, folder: Path) -> Path:
    """Writes report.html and figures/."""
    facts = (only_region(run), run.study.model.title, run.record.get("finished", "")[:10])
    blocks = [block for section in SECTIONS for block in _blocks(section, run)]
    return write_page(Page(run.record["title"], blocks, " · ".join(filter(None, facts))), folder)


def _blocks(section: Callable[[Run], list[Block]], run: Run) -> list[Block]:
    try:
        return section(run)
    except WorkbenchError:
        raise
    except Exception as error:
        return [gap(f"the {section.__name__.replace('_', ' ')}", error)]
