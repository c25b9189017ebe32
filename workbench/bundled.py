"""Where the studies and data that ship with the package are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries them inside the package; a checkout keeps them beside it.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

STUDIES = _ROOT / "studies"
DATA = _ROOT / "data"
CATALOGUE = _PACKAGE / "model" / "catalogue"
