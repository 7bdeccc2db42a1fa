"""The measured beam."""

import numpy as np

from reduction.imaging.results import GriddedBeam
from widgets.maps.view import MapView
from widgets.reducing.links import MRAD, Links

_DEEPEST_DB = -100.0


class BeamMap(MapView):
    """The gridded beam, in dB below its peak."""

    def __init__(self, title: str, links: Links) -> None:
        super().__init__(title, axes=("l", "m"), axis_unit="mrad")
        self._grid: GriddedBeam | None = None
        links.join_beam(self)

    def show_grid(self, grid: GriddedBeam | None) -> None:
        if grid is self._grid:
            return
        self._grid = grid
        if grid is None:
            self.clear()
            return
        amplitude = np.abs(grid.value).astype(np.float32)
        decibels = 20 * np.log10(np.maximum(amplitude / (amplitude.max() or 1), 10 ** (_DEEPEST_DB / 20)))
        decibels[~grid.covered] = np.nan
        some = decibels[grid.covered][:: 1 + decibels.size // 20_000]
        floor = min(float(np.percentile(some, 5)), -10.0) if some.size else _DEEPEST_DB
        self.show_map(grid.l * MRAD, grid.m * MRAD, decibels, kind="amplitude", unit="dB", limits=(floor, 0.0))
