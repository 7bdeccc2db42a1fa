"""What the moves should gain."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QSpinBox, QWidget

from reduction.export.facts import efficiency
from reduction.results import Reduction
from widgets.labels import Text
from widgets.plots import SERIES, LinePlot

_FIGURES = ("rms", "Efficiency")
_NAMED = 20
_CASES = ("Now", "Worst only", "All moves")


class Outlook(QWidget):
    """The rms and the efficiency now, after the worst N panels alone, and after every move as ordered."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._reduction: Reduction | None = None
        self._wanted = 10
        self.count = QSpinBox(prefix="Worst ", minimum=1)
        self.count.setToolTip("How many panels there is time to adjust.")
        self.figures = {(figure, case): Text(bold=case != "Now") for figure in _FIGURES for case in _CASES}
        self.efficiency_label = Text(quiet=True)
        self.efficiency_label.setToolTip("The share of the gain that the surface leaves, by Ruze's formula.")
        self.names = Text(scale=0.88, quiet=True, wrap=True)
        self.names.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.plot = LinePlot("Panels adjusted, worst first", "rms (µm)")
        self.plot.setMinimumHeight(110)
        self._curve = self.plot.plot(pen=pg.mkPen(SERIES[0], width=2))
        self._point = self.plot.plot(pen=None, symbol="o", symbolSize=9, symbolBrush=SERIES[1], symbolPen=None)

        table = QGridLayout()
        table.setVerticalSpacing(6)
        table.setHorizontalSpacing(12)
        for column, heading in enumerate((Text("Now", quiet=True), self.count, Text("All moves", quiet=True)), 1):
            table.addWidget(heading, 0, column)
        for row, label in enumerate((Text("rms", quiet=True), self.efficiency_label), 1):
            table.addWidget(label, row, 0)
        for (figure, case), text in self.figures.items():
            table.addWidget(text, _FIGURES.index(figure) + 1, _CASES.index(case) + 1)
        table.setColumnMinimumWidth(0, self.fontMetrics().horizontalAdvance("Efficiency at 888.8 GHz"))
        for column in range(1, len(_CASES) + 1):
            table.setColumnMinimumWidth(column, self.fontMetrics().horizontalAdvance("8888.8 µm") + 8)
        table.addWidget(self.names, len(_FIGURES) + 1, 0, 1, len(_CASES) + 1)
        table.setRowStretch(len(_FIGURES) + 1, 1)
        whole = QHBoxLayout(self)
        whole.setContentsMargins(4, 0, 4, 0)
        whole.setSpacing(16)
        whole.addLayout(table, 1)
        whole.addWidget(self.plot, 1)
        self.count.valueChanged.connect(self._on_count)
        self.show_reduction(None)

    def show_reduction(self, reduction: Reduction | None) -> None:
        self._reduction = reduction
        moves = reduction.moves if reduction else None
        total = len(moves.ranking.panels) if moves else 0
        self.count.setEnabled(total > 0)
        with QSignalBlocker(self.count):
            self.count.setMaximum(total or self._wanted)
            self.count.setValue(self._wanted)
        self._curve.setData(moves.ranking.rms_m * 1e6 if moves else np.array([]))
        frequency = f" at {reduction.run.facts.frequency_ghz:g} GHz" if reduction else ""
        self.efficiency_label.setText(f"Efficiency{frequency}")
        self._refresh()

    def _on_count(self, count: int) -> None:
        self._wanted = count
        self._refresh()

    def _refresh(self) -> None:
        for text in (*self.figures.values(), self.names):
            text.setText("" if text is self.names else "–")
        self._point.setData([], [])
        if (reduction := self._reduction) is None:
            return
        cases = {"Now": (reduction.surface.rms_m, reduction.surface.ruze_rms_m)}
        if reduction.moves and reduction.panels:
            ranking = reduction.moves.ranking
            count = min(self._wanted, len(ranking.panels))
            cases["Worst only"] = (ranking.rms_m[count], ranking.ruze_rms_m[count])
            cases["All moves"] = (reduction.moves.predicted_rms_m, reduction.moves.predicted_ruze_rms_m)
            self._point.setData([count], [ranking.rms_m[count] * 1e6])
            names = ", ".join(reduction.panels.layout.name[panel] for panel in ranking.panels[: min(count, _NAMED)])
            names += f" and {count - _NAMED} more" if count > _NAMED else ""
            self.names.setText(f"Worst first: {names}" if names else "No moves are ordered.")
        for case, (rms_m, ruze_rms_m) in cases.items():
            self.figures["rms", case].setText(f"{rms_m * 1e6:.1f} µm")
            self.figures["Efficiency", case].setText(f"{efficiency(reduction, ruze_rms_m) * 100:.1f} %")
