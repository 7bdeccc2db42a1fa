"""A surface as a map would show it: convolved with b(x, y), by equation 22.

Panels have sharp edges and the map has none. Taking sharp panels from a map leaves a seam along every edge, of about a
third of the surface's rms, which no second measurement would show.
"""

from collections.abc import Callable

import numpy as np

from reduction.arrays import Floats
from reduction.imaging.results import Aperture, PointSpread
from reduction.imaging.transform import fft_length
from reduction.optics.fourier import nufft_plan
from reduction.optics.lattice import step_of
from reduction.optics.quadrature import dish_nodes
from reduction.surface.illumination import illumination_at
from reduction.surface.results import Surface
from reduction.telescopes.description import Telescope

_PADDING = 1.25
_GIBBS = 0.05
"""A hard edge overshoots by 9 %, and a tapered one by far less than this."""


def as_mapped(
    height: Callable[[Floats, Floats], Floats], surface: Surface, aperture: Aperture, telescope: Telescope
) -> Floats:
    """b * (A δ) / b * A for a small surface error δ = `height(x, y)`, under the illumination A. NaN where masked."""
    nodes = dish_nodes(telescope, aperture.resolution_m)
    x, y = nodes.x[nodes.lit], nodes.y[nodes.lit]
    strength = nodes.area[nodes.lit] * illumination_at(surface.illumination, x, y, telescope.radius_m)
    heights = height(x, y)
    unit = np.abs(heights).max() or 1.0

    axes = (aperture.y, aperture.x)
    shape = fft_length(_PADDING * len(aperture.y)), fft_length(_PADDING * len(aperture.x))
    angles = (2 * np.pi * (at - axis[0]) / (step_of(axis) * n) for at, axis, n in zip((y, x), axes, shape, strict=True))
    # b is real, so one complex transform carries both A and A δ.
    spectrum = nufft_plan(1, shape, -1, 1e-4, *angles).execute(strength * (1 + 1j * heights / unit))
    frequencies = (np.fft.fftfreq(n, step_of(axis)) for axis, n in zip(axes, shape, strict=True))
    blurred = np.fft.ifft2(np.fft.ifftshift(spectrum) * _pass_band(aperture.point_spread, *frequencies))
    blurred, seen = blurred[: len(aperture.y), : len(aperture.x)], np.isfinite(surface.error_m)
    return unit * np.divide(blurred.imag, blurred.real, out=np.full(seen.shape, np.nan), where=seen)


def _pass_band(spread: PointSpread, up: Floats, across: Floats) -> Floats:
    """The transform of b, to within a factor, at these frequencies in cycles per metre."""
    rows, columns = (np.exp(2j * np.pi * np.outer(*pair)) for pair in ((up, spread.y), (across, spread.x)))
    # The samples of b say nothing of frequencies beyond their own Nyquist limit.
    known = np.outer(np.abs(up) < 0.5 / step_of(spread.y), np.abs(across) < 0.5 / step_of(spread.x))
    band = (rows @ spread.value @ columns.T).real * known
    band /= np.median(band[band > band.max() / 2])
    # b is known only near its peak. That softens the edge of an untapered map's band, and makes it ring.
    return np.clip(3 * band - 1, 0, 1) if band.min() < -_GIBBS else band
