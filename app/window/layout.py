"""The window's layout, remembered from one start to the next."""

from PySide6.QtCore import QByteArray, QSize
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMainWindow

from app.window.preferences import Preferences
from widgets.reducing.tabs import PAGES
from widgets.reducing.workspace import Workspace

_FIRST_SIZE = QSize(1500, 900)


def restore_layout(
    preferences: Preferences, window: QMainWindow, workspace: Workspace, switches: dict[str, QAction]
) -> None:
    if not window.restoreGeometry(preferences.get("layout/geometry", QByteArray())):
        window.resize(_FIRST_SIZE.boundedTo(window.screen().availableSize()))
    workspace.restoreState(preferences.get("layout/splitter", QByteArray()))
    for title, section in workspace.sidebar.sections.items():
        section.set_open(preferences.get(f"sections/{title}", section.is_open()))
    for name, action in switches.items():
        action.setChecked(preferences.get(f"layout/{name}", action.isChecked()))
    if (tab := preferences.get("layout/tab", "")) in PAGES:
        workspace.tabs.choose(tab)


def remember_layout(
    preferences: Preferences, window: QMainWindow, workspace: Workspace, switches: dict[str, QAction]
) -> None:
    preferences.put("layout/geometry", window.saveGeometry())
    preferences.put("layout/splitter", workspace.saveState())
    for title, section in workspace.sidebar.sections.items():
        preferences.put(f"sections/{title}", section.is_open())
    for name, action in switches.items():
        preferences.put(f"layout/{name}", action.isChecked())
    preferences.put("layout/tab", workspace.tabs.current())
    preferences.flush()
