import numpy as np
import pytest
from scipy import stats

from tests.pooling.hierarchies import NORMAL, RAGGED_TABLE, TABLE, joint_of, ragged, spread_log_density
from workbench.pooling.chart import chart_around
from workbench.pooling.start import Pooled

MIXES = [
    ("partial", "shared", "none", "partial"),
    ("partial", "partial", "partial", "partial"),
    ("none", "none", "shared", "none"),
    ("shared", "shared", "shared", "shared"),
]


def some_points(joint, count=1):
    population, random = joint.population, np.random.default_rng(0)
    local = np.tile(population.space.centre[population.local], (len(joint.problems), 1))
    local[:, population.partial] = 0
    centre = [
        population.space.centre[population.common],
        np.full(len(population.spreads), -1.5),
        local.ravel(),
    ]
    middle = np.concatenate(centre)
    return middle + 0.1 * random.standard_normal((count, len(middle)))


def differences(function, at, step=1e-4):
    return np.array([(function(at + e) - function(at - e)) / (2 * step) for e in step * np.eye(len(at))])


def test_the_joint_density_is_each_regions_likelihood_with_the_hierarchical_prior(tmp_path):
    joint = joint_of(tmp_path, ragged(*MIXES[0]), RAGGED_TABLE)

    def by_hand(point):
        (log_beta, logit_gamma, shift), log_spreads, local = point[:3], point[3:5], point[5:].reshape(3, 3)
        free = [[log_beta + b, logit_gamma, log_i0, shift + s] for b, log_i0, s in local]
        total = sum(p.log_densities(np.array([f]))[1][0] for p, f in zip(joint.problems, free, strict=True))
        total += stats.norm(np.log(0.4), 0.3).logpdf(log_beta) + stats.logistic.logpdf(logit_gamma)
        total += stats.norm.logpdf(shift) + stats.loggamma(8).logpdf(local[:, 1]).sum()
        spreads = np.exp(log_spreads)
        total += (stats.halfnorm(0, [0.3, 3]).logpdf(spreads) + log_spreads).sum()
        # The spread of a normal prior is in the parameter's units, and its free value in units of 3.
        return total + stats.norm(0, spreads).logpdf(local[:, [0, 2]] * [1, 3]).sum()

    gaps = [joint.density(point)[0] - by_hand(point) for point in some_points(joint, 4)]
    assert gaps == pytest.approx([gaps[0]] * 4, abs=1e-4)


@pytest.mark.parametrize("kinds", MIXES)
def test_the_gradient_in_the_samplers_coordinates_matches_differences(tmp_path, kinds):
    joint = joint_of(tmp_path, ragged(*kinds), RAGGED_TABLE)
    points = some_points(joint, 3)
    chart = chart_around(joint, points[:2])
    position = chart.position(points[2])
    assert chart.point(position) == pytest.approx(points[2])
    height, gradient = chart.density(position)
    assert gradient == pytest.approx(differences(lambda at: chart.density(at)[0], position), abs=1e-4)
    log_jacobian = np.linalg.slogdet(differences(chart.point, position))[1]
    assert height - joint.density(points[2])[0] == pytest.approx(log_jacobian, abs=1e-6)


def test_a_normal_hierarchy_becomes_a_standard_normal_whatever_the_spread(tmp_path):
    joint = joint_of(tmp_path, NORMAL, TABLE)
    chart, gaps = chart_around(joint, some_points(joint)), []
    for spread in (0.01, 0.1, 1.0):
        position = np.random.default_rng(0).standard_normal(8)
        position[1] = np.log(spread)
        height, gradient = chart.density(position)
        assert gradient[2:] == pytest.approx(-position[2:], abs=1e-5)
        # The chart takes the centre's prior variance from its 16th and 84th percentiles, which is 1% off.
        assert gradient[0] == pytest.approx(-position[0], abs=0.012)
        exact = spread_log_density(spread) + np.log(spread)
        gaps.append([height - exact, chart.spread_density(position[1:2]) - exact])
    assert np.ptp(gaps, axis=0) == pytest.approx(0, abs=0.012)


def test_one_region_beyond_a_bound_makes_the_whole_point_impossible(tmp_path):
    joint = joint_of(tmp_path, ragged(*MIXES[0]), RAGGED_TABLE)
    point = some_points(joint)[0]
    joint.split(point)[2][1, 1] = np.log(1001)  # more infected than there are people
    assert joint.density(point)[0] == -np.inf


@pytest.mark.parametrize("kinds", MIXES)
def test_a_chain_starts_from_possible_points_near_the_posterior(tmp_path, kinds):
    joint, random = joint_of(tmp_path, ragged(*kinds), RAGGED_TABLE), np.random.default_rng(0)
    target = Pooled(joint, np.array([problem.draw_prior(random, 50) for problem in joint.problems]))
    points = target.start(random)
    chart = target.chart(points)
    slopes = np.array([chart.density(chart.position(point))[1] for point in points])
    assert all(np.isfinite(joint.density(point)[0]) for point in points)
    # Under a standard normal the slopes are themselves standard normal.
    assert np.median(abs(slopes)) < 2
