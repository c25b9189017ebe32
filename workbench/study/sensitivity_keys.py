"""The keys of a study's [sensitivity] table. The command's flags have the same names."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from workbench import limits
from workbench.model.keys import Texts
from workbench.schema import Section

FEWEST_SAMPLES = 1024


def _named(given: Any) -> Any:
    """Outputs given without names are named by their own text."""
    listed = [given] if isinstance(given, str) else given
    if isinstance(listed, list | tuple) and all(isinstance(text, str) for text in listed):
        return {" ".join(text.split()): text for text in listed}
    return given


class SensitivityKeys(Section):
    outputs: Annotated[dict[str, str], BeforeValidator(_named)] = Field(default_factory=dict, max_length=50)
    method: Literal["sobol", "morris"] = "sobol"
    groups: dict[str, Texts] = Field(default_factory=dict)
    second_order: StrictBool = False
    tolerance: float = Field(default=0.01, ge=1e-4, le=0.5)
    max_samples: StrictInt | None = Field(default=None, ge=FEWEST_SAMPLES, le=limits.SAMPLE_SIZE)

    @model_validator(mode="after")
    def _fits_the_method(self) -> "SensitivityKeys":
        if self.method == "morris" and (self.groups or self.second_order):
            raise ValueError("groups and second_order are for Sobol indices, and the method is morris")
        return self
