"""The plot under a map: a cut along a line that can be dragged, or the radial profile."""

import pyqtgraph as pg
from PySide6.QtCore import Qt

from widgets.maps.picture import Picture, Point
from widgets.plots import SERIES, LinePlot


class ProfilePlot(LinePlot):
    """Follows one map. `line` is the cut's handle on that map."""

    def __init__(self, box: pg.ViewBox, distance_unit: str) -> None:
        super().__init__("", "")
        self._distance_unit = distance_unit
        self._picture: Picture | None = None
        self._radial = False
        (left, right), (bottom, top) = box.viewRange()
        x, y, reach = (left + right) / 2, (bottom + top) / 2, 0.44 * min(right - left, top - bottom)
        ends = [(x - reach, y - reach / 3), (x + reach, y + reach / 3)]
        pens = {"pen": pg.mkPen(SERIES[2], width=2), "handlePen": pg.mkPen(SERIES[2], width=2)}
        self.line = pg.LineSegmentROI(ends, hoverPen=pg.mkPen(SERIES[2], width=4), **pens)
        self.line.setZValue(40)
        self.line.sigRegionChanged.connect(self._redraw)
        box.addItem(self.line, ignoreBounds=True)
        self.curve = self.plot(pen=pg.mkPen(SERIES[2], width=1.5), connect="finite")
        self._bounds = [self.plot(pen=pg.mkPen(SERIES[5], style=Qt.PenStyle.DashLine), connect="finite") for _ in "-+"]
        self.setMinimumHeight(100)

    def follow(self, picture: Picture | None, *, radial: bool) -> None:
        self._picture, self._radial = picture, radial
        self.line.setVisible(not radial)
        unit = self._distance_unit
        self.setLabel("bottom", f"Radius ({unit}): mean ± scatter" if radial else f"Along the cut ({unit})")
        self.setLabel("left", picture.unit if picture else "")
        self._redraw()

    def _ends(self) -> list[Point]:
        ends = (self.line.mapToParent(handle.pos()) for handle in self.line.getHandles())
        return [(end.x(), end.y()) for end in ends]

    def _redraw(self) -> None:
        for curve in (self.curve, *self._bounds):
            curve.setData([], [])
        if self._picture is None:
            return
        if not self._radial:
            self.curve.setData(*self._picture.cut(*self._ends()))
            return
        radius, mean, scatter = self._picture.radial_profile()
        self.curve.setData(radius, mean)
        for sign, bound in zip((-1, 1), self._bounds, strict=True):
            bound.setData(radius, mean + sign * scatter)
