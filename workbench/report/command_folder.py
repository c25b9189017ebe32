"""The folder of a command whose page is made from its results in memory."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from workbench.findings import Findings
from workbench.model.structure import CompartmentModel
from workbench.report.blocks import Page, Table
from workbench.report.latex import latex_table
from workbench.report.page import write_page
from workbench.runs.files import write_findings
from workbench.runs.folders import new_folder
from workbench.runs.inputs import Inputs
from workbench.runs.record import write_record


def write_folder(
    out: str | Path,
    kind: str,
    models: Iterable[CompartmentModel],
    options: Mapping[str, Any],
    findings: Findings,
    page: Page,
    latex: Mapping[str, Table] | None = None,
) -> None:
    """The page and the findings, with the models and the command's options: enough to repeat it."""
    inputs = Inputs()
    record = {"models": list(map(inputs.add_model, models)), "options": dict(options)}
    with new_folder(Path(out)) as draft:
        write_findings(findings, draft)
        write_page(page, draft)
        for name, table in (latex or {}).items():
            (draft / "tables" / f"{name}.tex").write_text(latex_table(table), encoding="utf-8")
        inputs.write(draft)
        write_record(kind, record, draft)
