"""A tab bar whose chosen tab can be told from the rest on the dark palette too."""

from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QTabBar


class TabBar(QTabBar):
    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        tab = self.tabRect(self.currentIndex())
        with QPainter(self) as painter:
            painter.fillRect(tab.left() + 1, tab.top(), tab.width() - 2, 2, self.palette().highlight())
