import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Before NumPy loads: test processes share the cores, and BLAS's idle threads would spin on them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault(
    "WORKBENCH_CACHE", str(Path(__file__).resolve().parents[1] / ".pytest_cache" / "kernels")
)


@pytest.fixture(scope="session")
def shared():
    """The folder of public files that the project may not ship."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the public data files in ../shared, which the project does not ship")
    return SHARED


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs `workbench ...` in an empty folder, and gives its exit code, output and errors."""
    from workbench.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return run
