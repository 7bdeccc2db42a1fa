"""Typing a map's colour limits."""

from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QDoubleSpinBox, QFormLayout, QWidget

from widgets.maps.picture import Point


class LimitsDialog(QDialog):
    """Can only be accepted while the upper limit is above the lower."""

    def __init__(self, limits: Point, unit: str, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Colour limits")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)
        self.low, self.high = (self._field(limit, unit) for limit in limits)
        form = QFormLayout(self)
        form.addRow("Upper limit", self.high)
        form.addRow("Lower limit", self.low)
        form.addRow(self._buttons)

    def limits(self) -> Point:
        return self.low.value(), self.high.value()

    def _field(self, value: float, unit: str) -> QDoubleSpinBox:
        field = QDoubleSpinBox(decimals=3, minimum=-1e9, maximum=1e9, suffix=f" {unit}")
        field.setLocale(QLocale.c())
        field.setValue(value)
        field.valueChanged.connect(self._check)
        return field

    def _check(self) -> None:
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(self.high.value() > self.low.value())
