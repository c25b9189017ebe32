"""What stands in for a part of a page that could not be made, so that it does not cost a finished run."""

import warnings

from workbench.report.blocks import Callout


class ReportGap(UserWarning):
    """The test suite and `workbench report` treat this as an error."""


def gap(part: str, error: Exception) -> Callout:
    cause = f"{type(error).__name__}: {error}"
    warnings.warn(f"Left out of the report: {part} ({cause})", ReportGap, stacklevel=2)
    text = f"This is a fault in r0-workbench ({cause}). The numbers are in summary.json and under tables/."
    return Callout(f"Could not be shown: {part}", text, "warning")
