"""Pictures of the field: how they are taken, and which of them a panel shows."""

import numpy as np
import pytest

from chmc_core.analyses.shapes.panels import clearest_shapes
from chmc_core.sampling.pictures import picture_of


def shape(radius, curved, extent=16):
    """A ball, a cylinder or a slab in the middle of the lattice, for three, two or one curved directions."""
    offsets = np.indices((extent,) * 3) + 0.5 - extent / 2
    return 1.0 * (np.linalg.norm(offsets[:curved], axis=0) < radius)


@pytest.mark.parametrize("seed", range(5))
def test_the_bubble_the_cylinder_and_the_slab_are_found_among_noisy_pictures(seed):
    rng = np.random.default_rng(seed)
    pictures = [shape(0, 3), shape(2, 3), shape(5, 3), shape(4, 2), shape(1, 1), shape(4, 1), shape(20, 3)]
    noisy = [
        picture.transpose(rng.permutation(3)) + rng.normal(0, 0.3, picture.shape) for picture in pictures
    ]
    assert clearest_shapes(noisy) == [2, 3, 5]


@pytest.mark.parametrize("seed", range(5))
def test_a_picture_does_not_depend_on_where_the_bubble_sits(seed):
    bubble = shape(4, 3)
    moved = np.roll(bubble, np.random.default_rng(seed).integers(16, size=3), axis=(0, 1, 2))
    np.testing.assert_array_equal(picture_of(moved, is_long=False), bubble)
