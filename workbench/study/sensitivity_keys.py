"""The keys of a study's [sensitivity] table."""

from workbench.schema import Section


class SensitivityKeys(Section):
    pass
