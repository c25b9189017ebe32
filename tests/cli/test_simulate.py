from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.published import Kind
from workbench.api.simulate import simulate


def test_sweeps_maps_and_diagrams_are_written_with_their_figures(command):
    flags = "--set beta=0.78 --sweep omega=0.035:0.142:2 --until 3000"
    flags += " --r0 beta --r0 alpha=0.1:1 --bifurcation beta"
    code, out, _ = command("simulate", "siptr", *flags.split())
    assert code == 0 and "no stable endemic state was found with R0 below 1" in out
    folder = Path("siptr-simulation")
    paths, r0 = (pd.read_csv(folder / "tables" / f"{name}.csv") for name in ("trajectories", "r0"))
    last = paths[paths["t"] == 3000].set_index("omega")["p"]
    assert last.to_dict() == pytest.approx({0.035: 0.119435, 0.142: 0.039269}, abs=1e-6)
    np.testing.assert_allclose(r0["R0"], r0["beta"] / (r0["alpha"] + 0.0167))
    assert {"trajectories", "r0", "bifurcation"} <= {path.stem for path in folder.glob("figures/*.svg")}


def test_by_default_an_outbreak_is_followed_to_its_end_and_little_further():
    paths = simulate("sir").trajectories
    assert paths["t"].iloc[-1] == 150
    assert paths["I"].max() == pytest.approx(1000 - 1000 / 3 * (1 + np.log(3 * 0.999)), rel=1e-4)


def test_a_run_that_fails_is_named_and_the_others_stand(tmp_path):
    (tmp_path / "m.toml").write_text(Kind("", {"X": 1}, {"k": 1}, "> X: k*X^2").text(), encoding="utf-8")
    result = simulate(tmp_path / "m.toml", until=1, sweep={"X": [0.5, 2]})
    assert "1 of 2 runs could not be solved" in str(result)
    assert result.trajectories.groupby("X(0)")["X"].last().tolist() == pytest.approx([1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--sweep bta=1,2", 'Did you mean "beta"'),
        ("--sweep beta=1:2", "LOW:HIGH:COUNT"),
        ("--sweep beta=-1,2", "outside its bounds"),
        ("--sweep beta=1:2:100 --sweep gamma=1:2:100", "combinations"),
        ("--r0 beta=2:1", "the lower first"),
        ("--r0 beta --r0 gamma --r0 N", "two for a map"),
        ("--bifurcation beta=1", "NAME=LOW:HIGH"),
        ("--until 0", "a time above 0"),
        ("--points 1", "from 2 to"),
    ],
)
def test_a_bad_option_is_explained_and_nothing_is_written(command, flags, expected):
    code, _, error = command("simulate", "sir", *flags.split())
    assert code == 2 and expected in error
    assert not list(Path().iterdir())
