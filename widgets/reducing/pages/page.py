"""What every tab of the reduction pane does."""

from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from reduction.results import Reduction
from widgets.icons import icon
from widgets.maps.view import MapView
from widgets.reducing.links import Links
from widgets.reducing.outcome import Outcome
from widgets.stepwise import Steps, Stepwise

_LEAST_HEIGHT_WITH_PROFILE = 380


class Page(QWidget):
    """A grid of cards, of which any map can be enlarged to fill it."""

    def __init__(self, links: Links) -> None:
        super().__init__()
        self.links = links
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 6, 0, 0)
        self._grid.setSpacing(6)
        self._cells: dict[QWidget, tuple[int, int, int, int]] = {}
        self.building = Stepwise(self.build(), self)

    def build(self) -> Steps:
        """Make and place the cards, yielding after each map or plot."""
        raise NotImplementedError

    def show_outcome(self, outcome: Outcome) -> None:
        if outcome.reduction is not None:
            self.show_reduction(outcome.reduction)

    def show_reduction(self, reduction: Reduction) -> None:
        """What a page that needs a whole reduction shows of it."""

    def place(self, card: QWidget, row: int, column: int, rows: int = 1, columns: int = 1) -> None:
        self._cells[card] = (row, column, rows, columns)
        card.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._grid.addWidget(card, row, column, rows, columns)
        if isinstance(card, MapView):
            action = QAction(icon("enlarge"), "Fill the page with this map", card, checkable=True)
            action.toggled.connect(partial(self._enlarge, card))
            card.add_tools([action])
            for profile in (card.cut_action, card.radial_action):
                profile.toggled.connect(partial(_make_room, card, action))

    def share(self, rows: tuple[int, ...], columns: tuple[int, ...]) -> None:
        """Give the rows and the columns their shares of the page."""
        for row, stretch in enumerate(rows):
            self._grid.setRowStretch(row, stretch)
        for column, stretch in enumerate(columns):
            self._grid.setColumnStretch(column, stretch)

    def _enlarge(self, chosen: QWidget, enlarged: bool) -> None:
        for card in self._cells:
            card.setVisible(card is chosen or not enlarged)
        whole = (0, 0, self._grid.rowCount(), self._grid.columnCount())
        self._grid.removeWidget(chosen)
        self._grid.addWidget(chosen, *(whole if enlarged else self._cells[chosen]))


def _make_room(view: MapView, enlarge: QAction, profile_shown: bool) -> None:
    if profile_shown and view.height() < _LEAST_HEIGHT_WITH_PROFILE:
        enlarge.setChecked(True)
