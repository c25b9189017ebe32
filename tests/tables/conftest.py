import tomllib

import pytest

from workbench.schema import validate
from workbench.tables.dataset import Request, read_dataset
from workbench.tables.keys import DataKeys, SeriesKeys


def read_table(folder, table, data="", cases="", *, unit="day", likelihood="poisson", total=True):
    """Reads the series `cases`, and any [observe] tables in `cases`, from text, bytes, a path or a frame."""
    if isinstance(table, str | bytes):
        (folder / "t.csv").write_bytes(table.encode() if isinstance(table, str) else table)
        table = folder / "t.csv"
    keys = tomllib.loads(f"[data]\n{data}\n[observe.cases]\n{cases}")
    needs = total, "normal" not in likelihood, likelihood == "binomial", likelihood == "lognormal"
    requests = {
        name: Request(validate(SeriesKeys, own, "s"), *needs) for name, own in keys["observe"].items()
    }
    data = validate(DataKeys, keys["data"], "s")
    return read_dataset(data, requests, time_unit=unit, folder=folder, file="s.toml", source=table)


@pytest.fixture
def read(tmp_path):
    return lambda *arguments, **options: read_table(tmp_path, *arguments, **options)


@pytest.fixture
def series(read):
    return lambda *arguments, **options: read(*arguments, **options).regions[""]["cases"]


@pytest.fixture
def cells(read):
    """Each region's cells by their time's label, with None for a missing one."""

    def by_label(*arguments, name="cases", **options):
        return {
            region: {
                label: low if low == high else (low, high) if low < high else None
                for label, low, high in zip(own[name].labels, own[name].low, own[name].high, strict=True)
            }
            for region, own in read(*arguments, **options).regions.items()
        }

    return by_label


@pytest.fixture
def warned(read):
    return lambda *arguments, **options: {w.code: w.message for w in read(*arguments, **options).warnings}
