import pandas as pd
import pytest

from workbench.decisions.sameness import cells_of, difference


def cells(series, days=1.0, continuous=()):
    rows = [
        {"series": name, "time": f"day {k}", "start": k, "end": k + 1, "low": low, "high": high}
        for name, values in series.items()
        for k, (low, high) in enumerate(v if isinstance(v, tuple) else (v, v) for v in values)
    ]
    return cells_of(pd.DataFrame(rows), days, continuous)


def test_cells_are_paired_whatever_their_series_are_called_and_ordered():
    first, second = cells({"a": [0, 5], "b": [0, 1]}), cells({"a": [0, 1], "z": [0, 5]})
    assert not difference(first, second)
    assert dict(zip(first.order, second.order, strict=True)) == {0: 2, 1: 3, 2: 0, 3: 1}


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (cells({"a": [3]}), "of 2 and 1 cells"),
        (cells({"a": [4, (0, 15)]}), "3 at day 0, and the other 4 at day 0"),
        (cells({"a": [3, (1, 15)]}), "0 to 15 at day 1, and the other 1 to 15"),
        (cells({"a": [3, (0, 15)]}, days=7), "periods of different lengths"),
        (cells({"a": [3, (0, 15)]}, continuous=["a"]), "a density"),
    ],
)
def test_each_difference_is_explained(other, words):
    assert words in difference(cells({"a": [3, (0, 15)]}), other)
