"""The shapes that a panel can take.

Each panel has six, orthonormal over its area, so a coefficient is that shape's rms in metres: piston, two tilts, twist,
bulge and saddle. A panel model is the first few, which are what the screws can mend.
"""

from functools import lru_cache

import numpy as np

from reduction.arrays import Booleans, Floats, Integers
from reduction.optics.quadrature import gauss_rule
from reduction.telescopes.layout import NO_PANEL, Layout

SHAPES = 6
PLANE = 3
MODEL_SHAPES = {"piston": 1, "plane": PLANE, "twist": 4, "bulge": 5}


def _monomials(layout: Layout, panel: Integers, x: Floats, y: Floats) -> Floats:
    """(6, points), in coordinates along and across the panel's centre line."""
    cos, sin = np.cos(layout.middle_rad)[panel], np.sin(layout.middle_rad)[panel]
    u, v = x * cos + y * sin - ((layout.inner_m + layout.outer_m) / 2)[panel], y * cos - x * sin
    return np.stack([np.ones_like(u), u, v, u * v, u * u + v * v, u * u - v * v])


@lru_cache(maxsize=8)
def _orthonormalisers(layout: Layout) -> Floats:
    """(rings, 6, 6): Gram-Schmidt on the monomials. The panels of a ring are alike."""
    steps, weights = gauss_rule(12)
    matrices = []
    for panel in np.unique(layout.ring, return_index=True)[1]:
        radius = layout.inner_m[panel] + steps * layout.depth_m[panel]
        points = np.outer(
            radius, np.exp(1j * (layout.middle_rad[panel] + (steps - 0.5) * layout.span_rad[panel]))
        ).ravel()
        area = np.outer(radius * weights, weights).ravel()
        terms = _monomials(layout, np.full(len(area), panel), points.real, points.imag)
        matrices.append(np.linalg.inv(np.linalg.cholesky((terms * area) @ terms.T / area.sum())))
    return np.array(matrices)


def shapes_at(layout: Layout, panel: Integers, x: Floats, y: Floats) -> Floats:
    """(6, points): every shape of each point's own panel."""
    terms, ring = _monomials(layout, panel, x, y), layout.ring[panel]
    for index, matrix in enumerate(_orthonormalisers(layout)):
        points = np.flatnonzero(ring == index)
        terms[:, points] = matrix @ terms[:, points]
    return terms


def panel_sums(panel: Integers, values: Floats, count: int) -> Floats:
    """(panels, rows): each row of `values` summed over the points of each panel."""
    return np.stack([np.bincount(panel, row, count) for row in values], axis=1)


def panel_normals(panel: Integers, shapes: Floats, weight: Floats, count: int) -> Floats:
    """(panels, shapes, shapes): the normal matrix of a weighted fit on each panel."""
    normals = np.zeros((count, len(shapes), len(shapes)))
    for index, shape in enumerate(shapes):
        normals[:, index, index:] = normals[:, index:, index] = panel_sums(
            panel, shapes[index:] * (shape * weight), count
        )
    return normals


def shape_surface(layout: Layout, coefficients: Floats, x: Floats, y: Floats) -> Floats:
    """The surface that coefficients shaped (panels, 6) describe; zero off the panels."""
    panel = layout.locate(x, y)
    on, surface = panel != NO_PANEL, np.zeros(panel.shape)
    surface[on] = np.einsum("sn,ns->n", shapes_at(layout, panel[on], x[on], y[on]), coefficients[panel[on]])
    return surface


def mendable_shapes(models: tuple[str, ...]) -> Booleans:
    """(panels, 6): the shapes that each panel's model has."""
    return np.arange(SHAPES) < np.array([MODEL_SHAPES[model] for model in models])[:, None]


@lru_cache(maxsize=8)
def screw_shapes(layout: Layout) -> Floats:
    """(6, screws): every shape of each screw's own panel."""
    return shapes_at(layout, layout.screws.panel, layout.screws.x, layout.screws.y)


def at_screws(layout: Layout, coefficients: Floats) -> Floats:
    """The height at each screw of the surface that coefficients shaped (panels, 6) describe."""
    return np.einsum("sn,ns->n", screw_shapes(layout), coefficients[layout.screws.panel])


def surface_from_screws(layout: Layout, models: tuple[str, ...], screw_moves_m: Floats, x: Floats, y: Floats) -> Floats:
    """How the surface changes when the screws move, each panel following as well as its model can. NaN is no move."""
    panel = layout.screws.panel
    shapes = screw_shapes(layout) * mendable_shapes(models).T[:, panel]
    inverse = np.linalg.pinv(panel_normals(panel, shapes, np.ones(len(panel)), len(layout)), hermitian=True)
    sums = panel_sums(panel, shapes * np.nan_to_num(screw_moves_m), len(layout))
    return shape_surface(layout, np.einsum("pij,pj->pi", inverse, sums), x, y)


def plane_surface(layout: Layout, planes_m: Floats, x: Floats, y: Floats) -> Floats:
    """a + bx + cy on each panel, from planes shaped (panels, 3); zero off the panels."""
    panel = layout.locate(x, y)
    a, b, c = np.moveaxis(planes_m[panel], -1, 0)
    return np.where(panel == NO_PANEL, 0.0, a + b * x + c * y)
