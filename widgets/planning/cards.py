"""The planner's figures and tables, on cards."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QVBoxLayout

from reduction.planning.forecast import Forecast
from reduction.planning.tables import HEADLINES, Table, headlines
from widgets.cards import Card, Panel
from widgets.labels import Text

_LARGE = 4
"""How many of the headlines come first, in large type."""


def typeset(text: str) -> str:
    """The memo's symbols with their subscripts lowered."""
    return text.replace("σ_AV", "σₐᵥ")


class Headlines(Panel):
    """The main results. The one that was solved for is coloured."""

    def __init__(self) -> None:
        super().__init__()
        self.figures: dict[str, Text] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(12, 8, 12, 8)
        for place, (key, (label, meaning)) in enumerate(HEADLINES.items()):
            figure = self.figures[key] = Text(scale=1.7 if place < _LARGE else 1.15, bold=True)
            cell = QVBoxLayout()
            cell.setSpacing(0)
            for text in (Text(typeset(label), quiet=True), figure):
                text.setToolTip(meaning)
                cell.addWidget(text)
            grid.addLayout(cell, *divmod(place, _LARGE))
            grid.setColumnStretch(place % _LARGE, 1)

    def show_forecast(self, forecast: Forecast | None) -> None:
        texts = headlines(forecast) if forecast else dict.fromkeys(HEADLINES, "–")
        solved = forecast and {"time": "integration"}.get(forecast.plan.solve_for, forecast.plan.solve_for)
        for key, text in texts.items():
            self.figures[key].show_text(text, "note" if key == solved else None)


class TableCard(Card):
    """A `Table`, with its note below."""

    def __init__(self) -> None:
        super().__init__("")
        self._cells: dict[tuple[int, int], Text] = {}
        self._grid = QGridLayout()
        self._grid.setContentsMargins(4, 2, 6, 4)
        self._grid.setHorizontalSpacing(14)
        self._grid.setVerticalSpacing(3)
        self.note = Text(quiet=True, wrap=True)
        self.note.setContentsMargins(4, 0, 4, 2)
        self.body.addLayout(self._grid)
        self.body.addWidget(self.note)
        self.body.addStretch()

    def show_table(self, table: Table) -> None:
        self.heading.setText(table.title)
        self.note.setText(table.note)
        rows = enumerate([table.headings, *table.rows])
        texts = {(row, column): text for row, cells in rows for column, text in enumerate(cells)}
        for row, column in texts.keys() - self._cells.keys():
            cell = self._cells[row, column] = Text(quiet=not row)
            if column:
                cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self._grid.addWidget(cell, row, column)
        for place, cell in self._cells.items():
            cell.show_text(typeset(texts.get(place, "")), "warning" if texts.get(place) == "NO" else None)
            cell.setVisible(place in texts)
