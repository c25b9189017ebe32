import json
from pathlib import Path

import pytest

from tests.published import KINDS, Kind, leaky_vaccine


def saved(text):
    Path("model.toml").write_text(text, encoding="utf-8")
    return "model.toml"


def test_json_holds_the_contract_and_follows_set(command):
    code, out, _ = command("analyze", "siptr", "--set", "beta=0.78", "--json")
    summary = json.loads(out)
    assert (code, summary["r0_formula"]) == (0, "beta*pi/(mu*(alpha + mu))")
    assert summary["r0"] == pytest.approx(0.78 / 0.4897)
    assert summary["local_indices"]["beta"] == pytest.approx(1)
    assert [(e["kind"], e["stable"]) for e in summary["equilibria"]] == [
        ("disease-free", False),
        ("endemic", True),
    ]
    assert summary["equilibria"][1]["state"]["s"] == pytest.approx(0.4897 / 0.78)


def test_a_backward_bifurcation_is_said_and_the_page_is_written(command):
    code, out, _ = command("analyze", saved(leaky_vaccine().text()), "--out", "found")
    said = " ".join(out.split())
    assert code == 0 and out.isascii()
    assert "does not promise elimination" in said and "no proof" in said
    assert "2 endemic equilibria" in Path("found/report.html").read_text(encoding="utf-8")
    assert r"\beta" in Path("found/tables/local_indices.tex").read_text(encoding="utf-8")
    assert Path("found/inputs/model.toml").is_file()


@pytest.mark.parametrize(
    ("kind", "kinds"),
    [
        (Kind("", {"X": 1}, {"b": 2}, "> X: b; X > : X"), ["unclassified"]),
        (Kind("", {"X": 1}, {}, "> X: 1"), []),
        (
            Kind("I", {"S": 0.9, "I": 0.1}, {"beta": 9}, "S >> I: beta*S*I^2; I > S: I"),
            ["disease-free", "endemic", "endemic"],
        ),
    ],
)
def test_a_model_with_no_r0_still_gets_its_equilibria(command, kind, kinds):
    summary = json.loads(command("analyze", saved(kind.text()), "--json")[1])
    assert (summary["r0"], summary["r0_formula"], summary["local_indices"]) == (None, None, {})
    assert [each["kind"] for each in summary["equilibria"]] == kinds
    assert "No R0" in command("analyze", "model.toml", "--out", "found")[1]


def test_thirty_compartments_get_numbers_where_there_is_no_formula(command):
    kind = KINDS["ten ageing groups"]
    summary = json.loads(command("analyze", saved(kind.text("equations")), "--json")[1])
    assert (summary["r0"], summary["r0_formula"]) == (pytest.approx(kind.r0), None)
    # R0 is proportional to the contact matrix as a whole.
    assert sum(index for name, index in summary["local_indices"].items() if name[0] == "c") == pytest.approx(
        1
    )


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("bta=1", 'Did you mean "beta"'),
        ("m=1.5", "outside its bounds [0, 1]"),
        ("x=2*m", "1.9 is outside its bounds"),
        ("beta=0,5", "decimals with a point"),
        ("beta=2*beta", "in terms of itself"),
    ],
)
def test_a_bad_setting_is_explained(command, setting, expected):
    code, out, error = command("analyze", "ssirc", "--set", setting)
    assert (code, out) == (2, "")
    assert expected in error


def test_r0_of_a_host_and_a_vector_comes_with_its_square(command):
    Path("m.toml").write_text(
        'time_unit = "day"\ninfected = ["H", "V"]\n[initial]\nH = 0.1\nV = 0.1\n'
        "[parameters]\na = 2\nb = 4.5\n"
        '[equations]\nH = "a*V*(1 - H) - H"\nV = "b*H*(1 - V) - V"\n'
        '[new_infections]\nH = "a*V*(1 - H)"\nV = "b*H*(1 - V)"\n',
        encoding="utf-8",
    )
    assert "give its square, 9" in " ".join(command("analyze", "m.toml")[1].split())
    assert "square" not in command("analyze", "seir")[1]
