"""A colour bar whose limits can be dragged. pyqtgraph's own cannot stay centred on zero, and is slow to build."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QTransform

from widgets.maps.axis import MapAxis
from widgets.maps.picture import Point

_THICKNESS = 10


class ColourBar(pg.GraphicsWidget):
    """Dragging either half moves the limit at that end. The wheel moves both."""

    dragged = Signal(float, float)
    reset_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.axes = {True: MapAxis("right"), False: MapAxis("bottom")}
        """By whether the bar is upright."""
        self.limits: Point = (0.0, 1.0)
        self.centred = False
        self.upright = True
        self._strip = QImage()
        self._before_drag = self.limits
        self.setToolTip("Drag either end, or scroll, to change the colour limits. Double-click for automatic limits.")

    def place(self, strip: QRectF, upright: bool) -> None:
        """Lie along the left or the top of `strip`, with the numbers in the rest of it."""
        self.upright = upright
        room = (strip.width() if upright else strip.height()) - _THICKNESS
        if self.upright:
            self.setGeometry(strip.left(), strip.top(), _THICKNESS, strip.height())
            self.axes[True].setWidth(room)
            self.axes[True].setGeometry(strip.left() + _THICKNESS, strip.top(), room, strip.height())
        else:
            self.setGeometry(strip.left(), strip.top(), strip.width(), _THICKNESS)
            self.axes[False].setHeight(room)
            self.axes[False].setGeometry(strip.left(), strip.top() + _THICKNESS, strip.width(), room)
        self.setCursor(Qt.CursorShape.SizeVerCursor if self.upright else Qt.CursorShape.SizeHorCursor)
        self._show_axis()

    def show_scale(self, colours: np.ndarray, limits: Point) -> None:
        """`colours` is (n, 3) bytes, from the lower limit to the upper."""
        self._strip = QImage(colours.tobytes(), len(colours), 1, 3 * len(colours), QImage.Format.Format_RGB888).copy()
        self.limits = limits
        self._show_axis()

    def clear(self) -> None:
        self._strip = QImage()
        self._show_axis()

    def paint(self, painter: QPainter, *_: Any) -> None:
        strip = self._strip.transformed(QTransform().rotate(-90)) if self.upright else self._strip
        painter.drawImage(QRectF(self.rect()), strip)

    def mouseDragEvent(self, event: Any) -> None:
        event.accept()
        if event.isStart():
            self._before_drag = self.limits
        start, here = (
            1 - place.y() / self.height() if self.upright else place.x() / self.width()
            for place in (event.buttonDownPos(), event.pos())
        )
        upper = start > 0.5
        outward = here - start if upper else start - here
        self._stretch(self._before_drag, 8.0**outward, lower=not upper, upper=upper)

    def wheelEvent(self, event: Any) -> None:
        event.accept()
        self._stretch(self.limits, 0.999 ** event.delta(), lower=True, upper=True)

    def mouseClickEvent(self, event: Any) -> None:
        if event.double():
            event.accept()
            self.reset_requested.emit()

    def _show_axis(self) -> None:
        self.setVisible(not self._strip.isNull())
        for upright, axis in self.axes.items():
            # Hiding an axis would make it forget its size.
            axis.setOpacity(float(upright == self.upright and not self._strip.isNull()))
        if tuple(self.axes[self.upright].range) != self.limits:
            self.axes[self.upright].setRange(*self.limits)
        self.update()

    def _stretch(self, limits: Point, factor: float, *, lower: bool, upper: bool) -> None:
        low, high = limits
        far_end = low if upper else high
        anchor = (low + high) / 2 if self.centred or (lower and upper) else far_end
        if 1e-9 < (high - low) * factor < 1e12:
            self.dragged.emit(anchor + (low - anchor) * factor, anchor + (high - anchor) * factor)
