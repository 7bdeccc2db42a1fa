"""The gridding stage: any sampling becomes one regular grid."""

from dataclasses import replace

import numpy as np

from reduction.arrays import Floats, sums_by
from reduction.calibration.beam import Beam
from reduction.imaging.density import density_weights
from reduction.imaging.holes import fill_holes
from reduction.imaging.regridding import covered_cells, nearest_cell, new_axis, regrid
from reduction.imaging.results import GriddedBeam
from reduction.optics.lattice import Lattice, find_lattice, step_of


def _on_lattice(beam: Beam, lattice: Lattice, beamwidth: float) -> GriddedBeam:
    """Repeats are averaged, by their noise if it is known, and holes are filled."""
    value, cell = beam.value[beam.used], lattice.cell
    weight = np.ones(len(value)) if beam.sigma is None else beam.sigma[beam.used] ** -2.0

    def total(values: Floats) -> Floats:
        return sums_by(cell, values, lattice.shape[0] * lattice.shape[1]).reshape(lattice.shape)

    share = weight / total(weight).ravel()[cell]
    measured = total(share) > 0
    mean = total(share * value.real) + 1j * total(share * value.imag)
    filled, recovered = fill_holes(mean, measured, lattice.l, lattice.m, beamwidth)
    return GriddedBeam(
        l=lattice.l,
        m=lattice.m,
        value=filled,
        covered=measured | recovered,
        regular=True,
        sampling=max(step_of(lattice.l), step_of(lattice.m)) / beamwidth,
        recovered=int(recovered.sum()),
        variance=None if beam.sigma is None else total(share**2 / weight),
        cell_area=share * step_of(lattice.l) * step_of(lattice.m),
        warnings=(),
    )


def _scattered(beam: Beam, beamwidth: float) -> GriddedBeam:
    l, m = beam.l[beam.used], beam.m[beam.used]
    area, sampling = density_weights(l, m, beamwidth)
    axis_l, axis_m = new_axis(l, beamwidth), new_axis(m, beamwidth)
    share, cell = area / (step_of(axis_l) * step_of(axis_m)), nearest_cell(l, m, axis_l, axis_m)
    covered = covered_cells(cell, share, (len(axis_m), len(axis_l)))
    variance = None
    if beam.sigma is not None:
        variance = sums_by(cell, (share * beam.sigma[beam.used]) ** 2, covered.size).reshape(covered.shape)
    value = covered * regrid(l, m, beam.value[beam.used], share, axis_l, axis_m)
    return GriddedBeam(axis_l, axis_m, value, covered, False, sampling, 0, variance, area, ())


def grid_beam(beam: Beam, beamwidth: float) -> GriddedBeam:
    """The used samples on their own grid if they have one, else on a new one. `beamwidth` is λ/D."""
    lattice = find_lattice(beam.l[beam.used], beam.m[beam.used])
    grid = _on_lattice(beam, lattice, beamwidth) if lattice else _scattered(beam, beamwidth)
    warnings = []
    if grid.sampling > 0.995:
        warnings.append(
            f"The beam is undersampled: the interval is {grid.sampling:.2f} λ/D, and should be below 1. Each side of "
            "the dish's rim is aliased onto the other."
        )
    near_peak = np.hypot(grid.l - beam.peak[0], grid.m[:, None] - beam.peak[1]) < 1.5 * beamwidth
    if not grid.covered[near_peak].all():
        warnings.append("Part of the main beam is missing and could not be recovered, so the map is distorted.")
    elif grid.recovered:
        warnings.append(f"Missing grid points recovered from the empty field outside the dish: {grid.recovered}.")
    return replace(grid, warnings=tuple(warnings))
