"""A table of records that sorts and filters, shared by the screw table and the comparison."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QHeaderView, QTableView, QWidget

from widgets.colours import Tone, tone_colour

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()


@dataclass(frozen=True)
class Column:
    """How to show one property of a record."""

    title: str
    help: str
    text: Callable[[Any], str]
    rank: Callable[[Any], Any] | None = None
    """What to sort by, if not the text. Records for which it gives None go last."""
    numeric: bool = False
    tone: Callable[[Any], Tone | None] | None = None


def number_column(title: str, help: str, value: Callable[[Any], float | None], style: str = "+.1f") -> Column:
    """A column of numbers, blank where there is none."""
    return Column(
        title, help, lambda row: "" if (it := value(row)) is None else format(it, style if it else ".0f"), value, True
    )


class _Model(QAbstractTableModel):
    def __init__(self, columns: Sequence[Column], view: QTableView) -> None:
        super().__init__(view)
        self.columns, self._view = columns, view
        self.shown: list[Any] = []

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.shown)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        column = self.columns[section]
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return _alignment(column)
        return {
            Qt.ItemDataRole.DisplayRole: _spaced(column, column.title),
            Qt.ItemDataRole.ToolTipRole: column.help,
        }.get(Qt.ItemDataRole(role))

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        row, column = self.shown[index.row()], self.columns[index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return _spaced(column, column.text(row))
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return _alignment(column)
        if role == Qt.ItemDataRole.ToolTipRole and column is self.columns[-1] and column.text(row):
            return f"<p>{html.escape(column.text(row))}</p>"
        if role == Qt.ItemDataRole.ForegroundRole and column.tone and (tone := column.tone(row)):
            return tone_colour(tone, self._view.palette())
        return None


def _spaced(column: Column, text: str) -> str:
    """Keeps a number clear of the words in the next column."""
    return f"{text}\N{EN SPACE}" if column.numeric and text else text


def _alignment(column: Column) -> Qt.AlignmentFlag:
    return (
        Qt.AlignmentFlag.AlignRight if column.numeric else Qt.AlignmentFlag.AlignLeft
    ) | Qt.AlignmentFlag.AlignVCenter


class PanelGrid(QTableView):
    """Shows records that each have a `panel_index`. Choosing one selects all the rows of its panel."""

    panel_selected = Signal(int)
    """The user chose a row of this panel."""

    def __init__(self, columns: Sequence[Column], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.panel: int | None = None
        self._records: Sequence[Any] = ()
        self._model = _Model(columns, self)
        self.setModel(self._model)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setSectionsClickable(True)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(0, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._arrange)
        self.clicked.connect(self.choose)

    @property
    def shown(self) -> Sequence[Any]:
        """The records in the order of the rows."""
        return self._model.shown

    def show_records(self, records: Sequence[Any]) -> None:
        """Replace the rows. The sorting, the selected panel and the scroll position stay."""
        self._records = records
        self._arrange()

    def fit_columns(self, records: Sequence[Any]) -> None:
        """Make each column as wide as these records need, and hide those that they leave blank."""
        metrics = self.fontMetrics()
        for place, column in enumerate(self._model.columns[:-1]):
            longest = max(map(column.text, records), key=len, default="0")
            self.setColumnHidden(place, not longest)
            self.setColumnWidth(
                place,
                max(
                    metrics.horizontalAdvance(_spaced(column, longest)) + 14,
                    metrics.horizontalAdvance(column.title) + 22,
                ),
            )

    def select_panel(self, panel: int | None) -> None:
        """Select the rows of a panel and bring them into view, without a signal."""
        self.panel = panel
        rows = self._highlight()
        if rows and self.currentIndex().row() not in rows:
            for row in (rows[-1], rows[0]):
                self.scrollTo(self._model.index(row, 0))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
            return
        before = self.currentIndex()
        super().keyPressEvent(event)
        if self.currentIndex() != before:
            self.choose(self.currentIndex())

    def copy(self) -> None:
        """Put the selected panel's rows on the clipboard, or every row if none is selected."""
        columns = [column for place, column in enumerate(self._model.columns) if not self.isColumnHidden(place)]
        records = [record for record in self.shown if self.panel in (None, record.panel_index)]
        lines = [[column.title for column in columns], *([column.text(row) for column in columns] for row in records)]
        QGuiApplication.clipboard().setText("".join("\t".join(line) + "\n" for line in lines))

    def choose(self, index: QModelIndex) -> None:
        """Select the panel of this row, as a click does."""
        self.panel = self.shown[index.row()].panel_index
        self._highlight()
        self.panel_selected.emit(self.panel)

    def _highlight(self) -> list[int]:
        rows = [row for row, record in enumerate(self.shown) if record.panel_index == self.panel]
        selection = QItemSelection()
        for row in rows:
            selection.select(self._model.index(row, 0), self._model.index(row, self._model.columnCount() - 1))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        return rows

    def _arrange(self) -> None:
        header, scrolled = self.horizontalHeader(), self.verticalScrollBar().value()
        column = self._model.columns[header.sortIndicatorSection()]
        rank: Callable[[Any], Any] = column.rank or (lambda record: column.text(record) or None)
        falling = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
        ranked = sorted((each for each in self._records if rank(each) is not None), key=rank, reverse=falling)
        self._model.beginResetModel()
        self._model.shown = ranked + [each for each in self._records if rank(each) is None]
        self._model.endResetModel()
        self.verticalScrollBar().setValue(scrolled)
        self._highlight()
