from operator import setitem

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from scipy import special, stats

from chmc_core.lattice.geometry import Geometry
from chmc_core.lattice.groups import SMALL_ANGLE, exponential, heatbath, small_exponential
from chmc_core.lattice.random_fields import RandomFields, box_muller, fill
from chmc_core.simd.field import Field
from chmc_core.simd.team import Team


@njit
def exponentiate(angles, out):
    out[0] = exponential(angles[0])


@njit
def make_gaussian(pairs, count):
    for i in range(count):
        pairs[i] = box_muller(pairs[i])


@njit
def is_heatbath(links, staples, gaussian, uniform, count, abelian):
    for i in range(count):
        links[i] = heatbath(links[i], staples[0], gaussian[i], uniform[i], abelian)


@pytest.mark.parametrize("dimension", [1, 3])
@settings(derandomize=True, deadline=None, max_examples=60)
@given(seed=st.integers(0, 2**32), decades=st.floats(-9, 3))
def test_exponential_holds_for_all_angles(dimension, seed, decades):
    angles = 10**decades * np.random.default_rng(seed).normal(size=(1, dimension, 4))
    out = Field.zeros(1, dimension + 1, 4)
    exponentiate(Field(angles), out)
    size = np.linalg.norm(angles, axis=1, keepdims=True)
    exact = np.concatenate([np.cos(size), np.sin(size) * angles / size], axis=1)
    assert np.abs(out.array - exact).max() < 1e-15 * (1 + 2 * size.max())


def test_the_short_series_holds_to_rounding_up_to_its_limit():
    size, axis = np.sqrt(SMALL_ANGLE * np.array([1e-6, 0.1, 0.5, 1.0])), np.array([[2], [-1], [2]]) / 3
    angles, out = Field((axis * size)[None]), Field.zeros(1, 4, 4)
    njit(lambda angles, out: setitem(out, 0, small_exponential(angles[0])))(angles, out)
    assert np.abs(out.array[0] - [np.cos(size), *axis * np.sin(size)]).max() < 3e-16


def test_code_that_reads_a_field_asks_for_an_aligned_stack():
    compiled = njit(exponentiate.py_func)
    compiled(Field.zeros(1, 3, 4), Field.zeros(1, 4, 4))
    assert "alignstack=64" in compiled.inspect_llvm(compiled.signatures[0])


@pytest.mark.parametrize("angle", [np.nan, np.inf])
def test_exponential_passes_on_what_is_not_finite(angle):
    out = Field.zeros(1, 4, 4)
    exponentiate(Field(np.full((1, 3, 4), angle)), out)
    assert not np.isfinite(out.array).any()


def test_box_muller_is_the_textbook_formula_to_rounding():
    uniform = np.random.default_rng(1).random((500, 2, 8))
    uniform[0, 0, :4] = 0.0, 2.0**-53, 1 - 2.0**-53, 0.5
    pairs = Field(uniform.copy())
    make_gaussian(pairs, 500)
    exact = np.sqrt(-2 * np.log1p(-uniform[:, 0])) * np.exp(2j * np.pi * (uniform[:, 1] - 0.5))
    np.testing.assert_allclose((pairs.array[:, 0] + 1j * pairs.array[:, 1]) ** 2, exact**2, atol=3e-13)
    np.testing.assert_allclose(pairs.array[1:, 0], exact[1:].real, atol=1e-13)


def test_each_lane_is_numpys_sfc64():
    generators, pairs = [np.random.SFC64(seed) for seed in range(8)], Field.zeros(100, 2, 8)
    words = np.array([generator.state["state"]["state"] for generator in generators])
    fill(pairs, 100, Field(words.T.copy().view(float)[None]), False)
    expected = [(generator.random_raw(200) >> 12) / 2**52 for generator in generators]
    assert np.array_equal(pairs.array.reshape(200, 8).T, expected)


def test_gaussian_fields_are_independent_unit_normals():
    geometry = Geometry((9, 9, 9, 9), depth=5)  # several streams, each with a ragged end
    field = geometry.field(5, 3)
    RandomFields(Team(geometry), 3).gaussian(field)
    values = field.array.ravel()
    assert len(geometry.slabs) > 1 and len(np.unique(values)) == len(values)
    assert stats.kstest(values, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(values[8:] ** 2, values[:-8] ** 2)[0, 1]) < 4 / np.sqrt(len(values))


@pytest.mark.parametrize("strength", [0.7, 6.0])
@pytest.mark.parametrize(("components", "order"), [(2, 0), (4, 1)])
def test_heatbath_keeps_the_exact_distribution(strength, components, order):
    rng, count = np.random.default_rng(2), 5_000
    axis = rng.normal(size=(1, components, 1))
    axis = np.repeat(axis / np.linalg.norm(axis), 8, axis=2)
    # An exact sample, by rejection from the Haar measure.
    haar = rng.normal(size=(60 * 8 * count, components))
    haar /= np.linalg.norm(haar, axis=1, keepdims=True)
    kept = haar[rng.random(len(haar)) < np.exp(strength * (haar @ axis[0, :, 0] - 1))][: 8 * count]
    start = kept.reshape(count, 8, components).transpose(0, 2, 1)
    links = Field(start.copy())
    for _ in range(6):
        noise = Field(rng.normal(size=(count, components - 1, 8))), Field(rng.random((count, 1, 8)))
        is_heatbath(links, Field(strength * axis), *noise, count, components == 2)
    overlap = (links.array * axis).sum(axis=1)
    exact = special.iv(order + 1, strength) / special.iv(order, strength)
    assert abs(overlap.mean() - exact) < 4 * overlap.std() / np.sqrt(overlap.size)
    assert (links.array != start).mean() > 0.9
    assert np.abs(np.linalg.norm(links.array, axis=1) - 1).max() < 1e-14
