import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from widgets.maps.picture import Picture

AXIS = np.linspace(-2, 2, 81)
RADIUS = np.hypot(*np.meshgrid(AXIS, AXIS))


@given(
    arrays(float, (3, 4), elements=st.floats(-1e6, 1e6) | st.just(np.nan)),
    st.sampled_from(["surface", "phase", "amplitude"]),
)
def test_limits_are_always_in_order_and_centred_where_they_should_be(image, kind):
    low, high = Picture(np.arange(4.0), np.arange(3.0), image, kind, "deg").limits()
    assert low < high
    assert kind == "amplitude" or low == -high


def test_one_wild_pixel_does_not_set_the_limits():
    image = RADIUS.copy()
    image[3, 3] = 1e4
    picture = Picture(AXIS, AXIS, image, "surface", "µm")
    assert picture.limits()[1] < 3
    assert picture.limits(100)[1] == 1e4


def test_the_radial_profile_of_a_cone_with_a_tilt():
    image = np.where(RADIUS < 2, 3 * RADIUS + AXIS[None, :], np.nan)
    radius, mean, scatter = Picture(AXIS, AXIS, image, "surface", "µm").radial_profile()
    assert mean[5:] == pytest.approx(3 * radius[5:], abs=0.04)
    assert scatter[10:] == pytest.approx(radius[10:] / np.sqrt(2), rel=0.05)


def test_a_cut_is_blank_beyond_the_image():
    distance, values = Picture(AXIS, AXIS, RADIUS, "amplitude", "").cut((0, 0), (0, 4))
    assert values[distance < 2] == pytest.approx(distance[distance < 2], abs=0.03)
    assert np.isnan(values[distance > 2.03]).all()
