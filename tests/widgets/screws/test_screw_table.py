from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication

from tests.campaigns import before, mask_over
from widgets.screws.outlook import Outlook
from widgets.screws.table import ScrewTable

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def table(qtbot):
    table = ScrewTable()
    qtbot.addWidget(table)
    table.resize(700, 400)
    table.show_reduction(before(masks=mask_over(12)))
    table.show()
    return table


def texts(table, column):
    model = table.grid.model()
    return [model.index(row, column).data().strip() for row in range(model.rowCount())]


def selected(table):
    return [index.data() for index in table.grid.selectionModel().selectedRows()]


def click_row(qtbot, table, row):
    qtbot.mouseClick(table.grid.viewport(), LEFT, pos=table.grid.visualRect(table.grid.model().index(row, 0)).center())


def click_heading(qtbot, table, column):
    header = table.grid.horizontalHeader()
    qtbot.mouseClick(header.viewport(), LEFT, pos=QPoint(header.sectionViewportPosition(column) + 12, 8))


def test_clicking_a_row_selects_its_panel_and_so_do_the_arrow_keys(qtbot, table):
    chosen = []
    table.panel_selected.connect(chosen.append)
    click_row(qtbot, table, 7)
    assert selected(table) == ["1-2"] * 4
    qtbot.keyClick(table.grid, Qt.Key.Key_Down)
    assert (chosen, selected(table)) == ([1, 2], ["1-3"] * 4)
    qtbot.keyClick(table.grid, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert [line[:5] for line in QGuiApplication.clipboard().text().splitlines()[:2]] == ["Panel", "1-3\tA"]


def test_selecting_a_hidden_panel_lifts_the_filter_and_scrolls_to_it_in_silence(qtbot, table):
    table.rings.setCurrentText("Ring 1")
    with qtbot.assertNotEmitted(table.panel_selected):
        table.select_panel(30)
    assert selected(table) == ["3-11"] * 4
    assert table.grid.viewport().rect().contains(table.grid.visualRect(table.grid.model().index(123, 0)))
    table.select_panel(None)
    assert selected(table) == []


def test_numbers_sort_as_numbers_with_blanks_last_and_the_selection_follows(qtbot, table):
    table.select_panel(3)
    for sense in (1, -1):
        click_heading(qtbot, table, 2)
        moves = texts(table, 2)
        assert moves[-4:] == [""] * 4
        assert np.all(sense * np.diff(np.array(moves[:-4], float)) >= 0)
    table.show_reduction(before())
    assert float(texts(table, 2)[0]) == pytest.approx(before().moves.ordered_m.max() * 1e6, abs=0.06)
    assert selected(table) == ["1-4"] * 4


def test_filters(qtbot, table):
    qtbot.keyClicks(table.search, "2-1")
    assert set(texts(table, 0)) == {"2-1"}, "a whole name does not bring 2-10 too"
    assert table.caption.text().startswith("4 of 144 screws.")
    table.search.setText("lower")
    assert all(float(move) < 0 for move in texts(table, 2))
    table.search.clear()
    table.kinds.setCurrentText("With a note")
    assert "2-5" in texts(table, 0)
    assert all(texts(table, 6))
    table.kinds.setCurrentText("To be turned")
    assert len(texts(table, 0)) == 140


def test_the_lock_button_asks_and_then_offers_to_unlock(qtbot, table):
    assert not table.lock.isEnabled()
    click_row(qtbot, table, 0)
    with qtbot.waitSignal(table.lock_toggled) as asked:
        qtbot.mouseClick(table.lock, LEFT)
    table.show_reduction(before(locked_panels=asked.args[0]))
    assert (table.lock.text(), texts(table, 2)[0], texts(table, 6)[0]) == ("Unlock", "0", "locked")


def test_an_empty_table_says_why_and_keeps_its_filters(table):
    table.rings.setCurrentText("Ring 2")
    table.show_reduction(replace(before(), panels=None, moves=None, final=False))
    assert (texts(table, 0), table.caption.text()) == ([], "The screws are being solved…")
    table.show_reduction(replace(before(), final=False))
    assert table.caption.text().startswith("Preview. 48 of 144")


def test_the_outlook_follows_the_number_of_panels(qtbot):
    outlook, result = Outlook(), before()
    qtbot.addWidget(outlook)
    outlook.show_reduction(result)
    qtbot.keyClick(outlook.count, Qt.Key.Key_Up)
    shown = [outlook.figures["rms", case].text() for case in ("Now", "Worst only", "All moves")]
    expected = (result.surface.rms_m, result.moves.ranking.rms_m[11], result.moves.predicted_rms_m)
    assert shown == [f"{each * 1e6:.1f} µm" for each in expected]
    assert outlook.names.text().count(",") == 10
    outlook.show_reduction(before(threshold_um=1e4))
    assert outlook.names.text() == "No moves are ordered."
    outlook.show_reduction(None)
    assert {text.text() for text in outlook.figures.values()} == {"–"}
