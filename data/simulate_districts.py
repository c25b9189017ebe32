"""Writes districts_simulated.csv: made-up cancer counts from a known truth.

The equations are solved here by SciPy, apart from the workbench, so that a fit is a test of it.
Run it with: python data/simulate_districts.py
"""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

SEED = 1
YEARS = range(2008, 2023)
B = MU = 0.001  # the `sitr` model's rates, per month
ALPHA, DELTA = 0.256, 0.009
INFECTED_AT_START = 8e-5
CV = 0.05
TRUTH = {  # R0, and a round number of women
    "Bantul": (0.990, 490_000),
    "Gunungkidul": (0.996, 380_000),
    "Kota Yogyakarta": (1.000, 190_000),
    "Kulon Progo": (1.003, 220_000),
    "Sleman": (1.008, 560_000),
}


def yearly_incidence(r0: float) -> np.ndarray:
    beta = r0 * (ALPHA + DELTA + MU)

    def slopes(_: float, state: np.ndarray) -> list[float]:
        susceptible, infected, _total = state
        infection = beta * susceptible * infected
        return [B - infection - MU * susceptible, infection - (ALPHA + DELTA + MU) * infected, infection]

    months = 12.0 * np.arange(len(YEARS) + 1)
    start = [1 - INFECTED_AT_START, INFECTED_AT_START, 0]
    return np.diff(solve_ivp(slopes, months[[0, -1]], start, t_eval=months, rtol=1e-10, atol=1e-15).y[2])


def table() -> str:
    """As an Indonesian office would save it: semicolons, points between thousands, and a Jumlah row."""
    random = np.random.RandomState(SEED)  # its stream is frozen, so the file never changes with NumPy
    lines = ["SIMULATED data, not real counts / DATA SIMULASI, bukan data sebenarnya", ""]
    lines.append("Kabupaten/Kota;Tahun;Kasus simulasi;Penduduk perempuan")
    cases = 0
    for district, (r0, women) in TRUTH.items():
        counts = random.poisson(women * yearly_incidence(r0) * random.gamma(CV**-2, CV**2, len(YEARS)))
        lines += [f"{district};{year};{n:_};{women:_}" for year, n in zip(YEARS, counts, strict=True)]
        cases += counts.sum()
    return "\n".join([*lines, f"Jumlah;;{cases:_};", ""]).replace("_", ".")


if __name__ == "__main__":
    Path(__file__).with_name("districts_simulated.csv").write_text(table(), encoding="utf-8", newline="\n")
