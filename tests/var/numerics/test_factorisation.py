import numpy as np
import pytest
from mapping.markets import world
from scipy import stats
from threadpoolctl import threadpool_limits

from varflow.var.numerics.factorisation import factorise

FACTORISATIONS = ["eigenvalue", "singular_value", "cholesky", "returns"]


def singular_roots():
    generator = np.random.default_rng(2)
    pegged = generator.normal(size=(200, 6)) * [1e-2, 1e-6, 5, 1, 1, 0]
    pegged[:, 4] = -3 * pegged[:, 0]
    decaying = generator.normal(size=(300, 120)) * 0.85 ** np.arange(300)[::-1, np.newaxis]
    return [pegged, generator.normal(size=(5, 12)), decaying, np.eye(4), np.zeros((3, 2))]


@pytest.mark.parametrize("name", FACTORISATIONS)
@pytest.mark.parametrize("root", singular_roots())
def test_every_factorisation_reproduces_a_singular_covariance(name, root):
    factors, sigma = factorise(root, name), np.linalg.norm(root, axis=0)
    error = np.abs(factors.T @ factors - root.T @ root)
    assert (error <= 1e-9 * np.outer(sigma, sigma)).all()


def test_the_cholesky_factor_is_lapacks_where_that_exists():
    root = world().root
    expected = np.linalg.cholesky(root.T @ root).T
    np.testing.assert_allclose(factorise(root, "cholesky"), expected, atol=1e-15)


@pytest.mark.parametrize("name", FACTORISATIONS[:3])
def test_factors_depend_on_the_covariance_alone(name):
    """``world`` has many equal eigenvalues, whose vectors LAPACK may turn any way it likes."""
    root = world().root
    turned = stats.ortho_group.rvs(len(root), random_state=4) @ root
    np.testing.assert_allclose(factorise(turned, name), factorise(root, name), atol=1e-13)


@pytest.mark.parametrize("name", FACTORISATIONS)
def test_factors_do_not_depend_on_the_number_of_threads(name):
    root = singular_roots()[2]
    with threadpool_limits(1):
        alone = factorise(root, name)
    with threadpool_limits(2):
        np.testing.assert_array_equal(factorise(root, name), alone)
