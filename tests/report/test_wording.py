import pytest

from workbench.report.wording import chance, fragility, r0_estimate, verdict_lines

R0 = {
    "median": 0.9601,
    "interval": [0.832, 1.109],
    "p_below_1": 0.7104,
    "p_below_1_mcse": 0.0098,
    "p_below_1_bound": None,
    "prior_p_below_1": 0.54,
    "verdict": "undecided",
}


def test_the_verdict_comes_first_with_its_monte_carlo_error():
    assert verdict_lines(R0) == [
        "P(R0 < 1) = 71% (±1%)   undecided",
        "R0 = 0.96, 95% interval 0.83 to 1.11; before the data, P was 54%",
    ]


@pytest.mark.parametrize(
    ("found", "shown"),
    [
        ((0, 1e-4, 0.001), "under 0.1%"),
        ((1, 1e-4, 0.001), "over 99.9%"),
        ((0, 5e-4, 0.002), "under 0.2%"),
        ((1, 5e-4, 0.002), "over 99.8%"),
        ((0.9998, 1e-4, None), "over 99.9%"),
        ((0.0008, 6e-4, None), "under 0.2%"),
        ((0.997, 3e-4, None), "99.7% (±0.1%)"),
        ((0.854, 0.003, None), "85.4% (±0.3%)"),
    ],
)
def test_a_chance_claims_no_more_than_the_draws_show(found, shown):
    assert chance(*found) == shown


def test_a_withheld_verdict_gives_no_numbers():
    withheld = R0 | {"verdict": "withheld"}
    said = " ".join([*verdict_lines(withheld), r0_estimate(withheld)])
    assert "withheld" in said and "%" not in said and "0.96" not in said


def test_an_infinite_end_is_not_shown_as_a_number():
    assert r0_estimate(R0 | {"interval": [0.832, None]}) == "0.96 (0.83 to unbounded)"


def leaning(**turns):
    kinds = {"S": "initial value"}
    values = [{"name": n, "kind": kinds.get(n, "parameter"), "changes_verdict": t} for n, t in turns.items()]
    return {"checks": {"leans_on": values}}


def test_a_verdict_that_turns_on_a_fixed_value_says_so():
    assert fragility(leaning(mu=False)) == fragility({}) == []
    assert fragility(leaning(mu=True, b=False)) == [
        "A 10% error in the fixed value of mu could change the verdict."
    ]
    regions = {"A": leaning(mu=True), "B": leaning(S=True, mu=True), "C": {"error": "x"}}
    assert fragility({"regions": regions}) == [
        "A 10% error in one of the fixed values mu, initial S could change the verdict in 2 of 3 regions."
    ]
