"""A colour bar whose limits can be dragged. pyqtgraph's own cannot stay centred on zero, and is slow to build."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QImage, QPainter

from widgets.maps.picture import Point


class ColourBar(pg.GraphicsWidget):
    """Dragging the upper half moves the upper limit, and the lower half the lower. The wheel moves both."""

    dragged = Signal(float, float)
    reset_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.axis = pg.AxisItem("right", maxTickLength=3)
        self.limits: Point = (0.0, 1.0)
        self.centred = False
        self._strip = QImage()
        self._before_drag = self.limits
        self.setFixedWidth(12)
        self.setCursor(Qt.CursorShape.SizeVerCursor)
        self.setToolTip("Drag either end, or scroll, to change the colour limits. Double-click for automatic limits.")

    def show_scale(self, colours: np.ndarray, limits: Point) -> None:
        """`colours` is (n, 3) bytes, from the lower limit to the upper."""
        rows = np.ascontiguousarray(colours[::-1])
        self._strip = QImage(rows.tobytes(), 1, len(rows), 3, QImage.Format.Format_RGB888).copy()
        self.limits = limits
        self.axis.setRange(*limits)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.drawImage(QRectF(self.rect()), self._strip)

    def mouseDragEvent(self, event: Any) -> None:
        event.accept()
        if event.isStart():
            self._before_drag = self.limits
        start = event.buttonDownPos().y()
        upper = start < self.height() / 2
        outward = (start - event.pos().y()) / self.height() * (1 if upper else -1)
        self._stretch(self._before_drag, 8.0**outward, lower=not upper, upper=upper)

    def wheelEvent(self, event: Any) -> None:
        event.accept()
        self._stretch(self.limits, 0.999 ** event.delta(), lower=True, upper=True)

    def mouseClickEvent(self, event: Any) -> None:
        if event.double():
            event.accept()
            self.reset_requested.emit()

    def _stretch(self, limits: Point, factor: float, *, lower: bool, upper: bool) -> None:
        low, high = limits
        far_end = low if upper else high
        anchor = (low + high) / 2 if self.centred or (lower and upper) else far_end
        if 1e-9 < (high - low) * factor < 1e12:
            self.dragged.emit(anchor + (low - anchor) * factor, anchor + (high - anchor) * factor)
