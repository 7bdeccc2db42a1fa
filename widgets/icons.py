"""The icons of `resources/icons`. They are drawn in one grey that reads on both palettes."""

from functools import cache
from importlib.resources import files

from PySide6.QtGui import QIcon


@cache
def icon(name: str) -> QIcon:
    return QIcon(str(files("resources") / "icons" / f"{name}.svg"))
