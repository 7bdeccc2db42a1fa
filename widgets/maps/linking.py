"""Zoom shared between maps of different sizes."""

from PySide6.QtCore import QObject, QRectF

from widgets.maps.view import MapView


class ZoomLink(QObject):
    """Keeps every map that was added on the same part of the dish."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._views: list[MapView] = []
        self._square: QRectF | None = None

    def add(self, view: MapView) -> None:
        self._views.append(view)
        view.zoom_to(self._square)
        view.zoomed.connect(self.zoom_to)

    def zoom_to(self, square: QRectF | None) -> None:
        """None shows the whole of each map."""
        self._square = square
        for view in self._views:
            view.zoom_to(square)
