"""How a result shows itself at a prompt and in a notebook."""

from dataclasses import dataclass
from html import escape


@dataclass(frozen=True, eq=False, repr=False)
class Shown:
    """A result that shows as the text its command prints."""

    _text: str

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self._text)}</pre>"
