# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt face of `link_status`."""

from __future__ import annotations

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets


class StatusWidget(QtWidgets.QFrame):
    """A row of values under their headings. It polls `read`, so no other thread touches Qt."""

    def __init__(
        self, title: str, headings: list[str], read: Callable[[], dict[str, str]], period_ms: int
    ) -> None:
        super().__init__()
        self.setFrameShape(QtWidgets.QFrame.StyledPanel)
        self._read, self._grid = read, QtWidgets.QGridLayout(self)
        self._grid.setVerticalSpacing(0)
        self._grid.setContentsMargins(8, 4, 8, 4)
        self._grid.addWidget(_bold(title), 0, 0, 2, 1)
        self._grid.setColumnStretch(0, 1)
        self._values: dict[str, QtWidgets.QLabel] = {}
        for heading in headings:
            self._add_column(heading)
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._redraw)
        self._timer.start(period_ms)

    def _add_column(self, heading: str) -> None:
        column, value = len(self._values) + 1, _bold("–")
        self._grid.addWidget(QtWidgets.QLabel(heading[0].upper() + heading[1:]), 0, column)
        self._grid.addWidget(value, 1, column)
        self._grid.setColumnStretch(column, 1)
        self._values[heading] = value

    def _redraw(self) -> None:
        for heading, text in self._read().items():
            if heading == "payload" and heading not in self._values:  # too wide for a column
                self._values[heading] = _bold("")
                self._grid.addWidget(QtWidgets.QLabel("Latest payload"), 2, 1)
                self._grid.addWidget(self._values[heading], 2, 2, 1, -1)
            elif heading not in self._values:
                self._add_column(heading)
            self._values[heading].setText(text)


def _bold(text: str) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.PlainText)  # a payload is anybody's text
    label.setStyleSheet("font-weight: bold")
    return label
