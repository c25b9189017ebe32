from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public files that the project may not ship."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the public data files in ../shared, which the project does not ship")
    return SHARED
