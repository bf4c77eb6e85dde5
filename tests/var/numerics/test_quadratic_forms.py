import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr, roots_hermitenorm

from varflow.var.numerics.inversion import upper_tail
from varflow.var.numerics.moment_curves import cornish_fisher, johnson, upper_tail_of
from varflow.var.numerics.quadratic import QuadraticLoss


def exact(linear, quadratic, probability):
    linear, quadratic = np.atleast_2d(linear), np.atleast_2d(quadratic)
    deviation = np.sqrt(np.sum(linear**2 + quadratic**2 / 2))
    tail = upper_tail(linear / deviation, quadratic / deviation, probability)
    return tail.quantile[0] * deviation, tail.shortfall[0] * deviation


def one_factor(gamma):
    return QuadraticLoss.of(np.ones(1), np.array([0]), np.array([[gamma]]), np.eye(1))


def example_6_9():
    root = np.linalg.cholesky(np.array([[0.9025, 0.8075], [0.8075, 1.0]]) * 1e-4).T
    return QuadraticLoss.of(np.array([100, 81.352]), np.array([1]), np.array([[1708.47]]), root)


@pytest.mark.parametrize(("gamma", "var"), [(1.0, 0.499787), (-1.0, 5.033240)])
def test_where_cornish_fisher_fails_the_exact_quantile_is_right(gamma, var):
    loss = one_factor(gamma)
    assert exact(loss.linear, loss.quadratic, 0.01)[0] == pytest.approx(var, abs=5e-7)
    assert cornish_fisher(*loss.shape) is None


def test_example_6_9s_moments():
    loss = example_6_9()
    skewness, kurtosis = loss.shape
    moments = -loss.mean, loss.deviation**2, -skewness, kurtosis
    assert moments == pytest.approx((0.0854235, 2.892744, 0.274755, 3.110295), abs=6e-7)


@pytest.mark.parametrize(("tail", "var"), [(0.05, 2.5729), (0.025, 3.0208), (0.01, 3.5236)])
def test_example_6_9s_quantiles(tail, var):
    loss = example_6_9()
    assert exact(loss.linear, loss.quadratic, tail)[0] == pytest.approx(var, abs=5e-5)
    for curve in johnson(*loss.shape), cornish_fisher(*loss.shape):
        quantile, _ = upper_tail_of(curve, 1 - tail)
        assert loss.mean + loss.deviation * quantile == pytest.approx(var, abs=2e-3)


@pytest.mark.parametrize("tail", [0.45, 0.05, 0.01, 1e-4])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("terms", "shift"), [(1, 0.0), (1, 0.3), (1, 6.0), (2, 1.0), (9, 0.5)])
def test_equal_gammas_give_a_noncentral_chi_squared(terms, shift, sign, tail):
    """Σ ±(Z + shift)², less its constant."""
    constant = terms * shift**2
    law = stats.ncx2(terms, constant) if shift else stats.chi2(terms)
    level = law.isf(tail) if sign > 0 else law.ppf(tail)
    beyond = (
        integrate.quad(law.sf, level, np.inf) if sign > 0 else integrate.quad(law.cdf, 0, level)
    )
    var = sign * (level - constant)
    figures = exact(np.full(terms, 2.0 * sign * shift), np.full(terms, 2.0 * sign), tail)
    assert figures == pytest.approx((var, var + beyond[0] / tail), rel=1e-7, abs=1e-9)


SIZES = st.builds(
    lambda sign, power: sign * 10**power, st.sampled_from([-1, 1]), st.floats(-1.5, 1)
)


@given(SIZES, SIZES, SIZES, SIZES, st.sampled_from([0.3, 0.05, 0.01, 0.001]))
def test_two_unlike_terms_against_direct_integration(b1, b2, gamma1, gamma2, tail):
    var, _ = exact([b1, b2], [gamma1, gamma2], tail)
    z = np.linspace(-8, 8, 50_001)
    reach = np.sqrt(np.maximum(b2**2 + 2 * gamma2 * (var - b1 * z - gamma1 * z**2 / 2), 0))
    between = np.abs(ndtr((reach - b2) / gamma2) - ndtr((-reach - b2) / gamma2))
    beyond = 1 - between if gamma2 > 0 else between
    assert np.trapezoid(beyond * np.exp(-(z**2) / 2), z) / np.sqrt(2 * np.pi) == pytest.approx(
        tail, rel=1e-3
    )


def test_the_technical_documents_johnson_curve():
    curve = johnson(0.75, 7)
    assert curve.family == "S_U"
    fitted = curve.a, curve.b, 0.2 + curve.location, curve.scale
    assert fitted == pytest.approx((-0.431833, 1.584941, -0.213095, 1.227285), abs=6e-7)
    assert 0.2 + curve(stats.norm.ppf(0.05)) == pytest.approx(-1.246809, abs=5e-7)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("normal", stats.norm()),
        ("S_L", stats.lognorm(0.4)),
        ("S_U", stats.johnsonsu(0, 1.5)),
        ("S_U", stats.johnsonsu(1.2, 2)),
        ("S_B", stats.johnsonsb(0, 1)),
        ("S_B", stats.johnsonsb(2, 0.8)),
        ("S_B", stats.johnsonsb(-1, 3)),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_johnson_distribution_is_recovered_from_its_moments(family, law, sign):
    mean, variance, skewness, excess = map(float, law.stats("mvsk"))
    curve = johnson(sign * skewness, excess + 3)
    level = law.ppf(0.99 if sign > 0 else 0.01)
    beyond = law.expect(**{"lb" if sign > 0 else "ub": level}, conditional=True)
    expected = sign * (np.array([level, beyond]) - mean) / variance**0.5
    assert curve.family == family
    assert upper_tail_of(curve, 0.99) == pytest.approx(expected, rel=1e-4)


@given(st.floats(-7, 3), st.sampled_from([-1, 1]), st.floats(0, 3))
def test_every_quadratic_form_has_a_johnson_curve_with_its_moments(power, sign, other):
    loss = QuadraticLoss(np.array([1, other]), np.array([sign * 10**power, 0]), np.eye(2))
    z, weights = roots_hermitenorm(300)
    values = johnson(*loss.shape)(z)
    moments = [np.average(values**order, weights=weights) for order in (1, 2, 3, 4)]
    assert moments == pytest.approx([0, 1, *loss.shape], abs=2e-6)
