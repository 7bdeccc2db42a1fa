"""A rehearsal's recovered surface against the true one."""

import numpy as np
import pyqtgraph as pg

from reduction.results import Reduction
from reduction.surface.statistics import rms
from widgets.cards import Card
from widgets.plots import SERIES, LinePlot
from widgets.reducing.dish_map import DishMap
from widgets.reducing.links import Links
from widgets.reducing.pages.page import Page
from widgets.reducing.pages.prediction import surface_limits
from widgets.reducing.tables import FigureTable, microns

_MOST_POINTS = 1200


class TruthPage(Page):
    def __init__(self, links: Links) -> None:
        super().__init__(links)
        titles = ("True surface", "Recovered surface", "Recovered less true")
        self.true, self.recovered, self.difference = (DishMap(title, "surface", "µm", links) for title in titles)
        plot = LinePlot("True (µm)", "Recovered (µm)")
        plot.addItem(pg.InfiniteLine(angle=45, pen=SERIES[5]), ignoreBounds=True)
        self._points = pg.ScatterPlotItem(size=3, pen=None, brush=SERIES[0])
        plot.addItem(self._points)
        self.figures = FigureTable()
        for column, view in enumerate((self.true, self.recovered, self.difference)):
            self.place(view, 0, column)
        self.place(Card("Pixel by pixel", plot), 1, 0, columns=2)
        self.place(Card("How well it was recovered (rms)", self.figures), 1, 2)
        self.share(rows=(3, 2), columns=(1, 1, 1))

    def show_reduction(self, reduction: Reduction) -> None:
        true, recovered, limits = reduction.surface.true_error_m, reduction.surface.error_m, surface_limits(reduction)
        if true is None:
            return
        difference = recovered - true
        self.true.show_image(reduction, true, "Less the alignment terms that were fitted out", limits)
        self.recovered.show_image(reduction, recovered, "The map, blurred by its resolution", limits)
        self.difference.show_image(reduction, difference, "Noise, and blur at the panels' edges", limits)
        seen = np.flatnonzero(np.isfinite(difference))
        seen = seen[:: 1 + len(seen) // _MOST_POINTS]
        self._points.setData(1e6 * true.flat[seen], 1e6 * recovered.flat[seen])
        panels_less_true = rms(reduction.panels.mendable_m - true) if reduction.panels else None
        self.figures.show_rows(
            [
                ("True surface", microns(rms(true))),
                ("Recovered surface", microns(rms(recovered))),
                ("Map less truth", microns(rms(difference))),
                ("Fitted panels less truth", microns(panels_less_true)),
            ]
        )
