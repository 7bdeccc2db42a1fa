"""Scoring a reduction of the test dish against the surface that it was made from."""

from dataclasses import replace

import numpy as np

from reduction.pipeline import Pipeline, reduce
from reduction.settings import Settings, apply_values
from tests.dishes import DISH, plane_error


def reduced(run, telescope=DISH, **values):
    run, settings = apply_values(run, Settings(), values)
    return reduce(run, telescope, settings)


def mapped(run, telescope=DISH, **values):
    run, settings = apply_values(run, Settings(), values)
    return Pipeline().maps(run, telescope, settings)


def with_samples(run, **columns):
    return replace(run, samples=replace(run.samples, **columns))


def rows_of(run, rows):
    columns = {key: value[rows] for key, value in vars(run.samples).items() if isinstance(value, np.ndarray)}
    return with_samples(run, **columns)


def optics_terms(x, y, f=DISH.focal_length_m):
    """(points, 6): the surface errors that look like piston, pointing and the three feed offsets."""
    z = (x * x + y * y) / (4 * f)
    return np.stack([x**0, x, y, x / (f + z), y / (f + z), (f - z) / (f + z)], 1) * np.sqrt(1 + z / f)[:, None]


def visible(values, x, y):
    terms = optics_terms(x, y)
    return values - terms @ np.linalg.lstsq(terms, values)[0]


def screw_errors(reduction, planes):
    """What is left at each measured screw once the table is applied, in metres."""
    screws, move = reduction.panels.layout.screws, reduction.panels.adjustment_m
    x, y = screws.x[np.isfinite(move)], screws.y[np.isfinite(move)]
    return visible(plane_error(planes, x, y) + move[np.isfinite(move)], x, y)


def left_um(reduction, planes):
    return screw_errors(reduction, planes).std() * 1e6


def error_over_sigma(reduction, planes):
    sigma = reduction.panels.sigma_m
    return np.sqrt(np.mean((screw_errors(reduction, planes) / sigma[np.isfinite(sigma)]) ** 2))


def map_difference_um(first, second):
    """The rms difference between two surface maps, which may have different pixels."""
    from scipy.interpolate import RegularGridInterpolator

    x, y = first.aperture.mesh
    other = RegularGridInterpolator((second.aperture.y, second.aperture.x), second.surface.error_m, bounds_error=False)
    return np.nanstd(first.surface.error_m - other((y, x))) * 1e6
