# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt face of `link_status`."""

from collections.abc import Callable

from PyQt5 import QtCore, QtWidgets

REDRAW_MS = 200
UNKNOWN = "–"


class StatusWidget(QtWidgets.QFrame):
    """Rows of values under their headings. It polls `fields`, so no other thread touches Qt."""

    def __init__(
        self,
        title: str,
        rows: list[list[str]],
        fields: Callable[[], dict[str, str]],
        can_reset: Callable[[], bool],
        reset: Callable[[], None],
    ) -> None:
        super().__init__()
        self.setFrameShape(QtWidgets.QFrame.StyledPanel)
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Fixed)
        self._fields, self._can_reset = fields, can_reset
        self._grid = QtWidgets.QGridLayout(self)
        self._grid.setVerticalSpacing(0)
        self._grid.setHorizontalSpacing(16)
        self._grid.setContentsMargins(8, 4, 8, 4)
        self._grid.addWidget(_bold(title), 0, 0, 2, 1)
        self._button = QtWidgets.QPushButton("Reset")
        self._button.setToolTip("Set the receiver's counters to zero")
        self._button.clicked.connect(lambda: reset())
        self._grid.addWidget(self._button, 2, 0, 2, 1)
        self._button.hide()

        self._values: dict[str, QtWidgets.QLabel] = {}
        for row, headings in enumerate(rows):
            for column, heading in enumerate(headings, 1):
                self._add(heading, 2 * row, column)
        self._last_row = 2 * len(rows)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._redraw)
        self._timer.start(REDRAW_MS)

    def _add(self, heading: str, row: int, column: int) -> None:
        self._values[heading] = _bold(UNKNOWN)
        self._grid.addWidget(QtWidgets.QLabel(heading[0].upper() + heading[1:]), row, column)
        span = -1 if heading == "format" else 1  # it ends its row, and is too wide for a column
        self._grid.addWidget(self._values[heading], row + 1, column, 1, span)
        self._grid.setColumnStretch(column, 1)

    def _redraw(self) -> None:
        fields = self._fields()
        for heading in fields:
            if heading == "payload" and heading not in self._values:  # too wide for a column
                self._values[heading] = _bold("")
                self._grid.addWidget(QtWidgets.QLabel("Latest payload"), self._last_row, 1)
                self._grid.addWidget(self._values[heading], self._last_row, 2, 1, -1)
            elif heading not in self._values:
                self._add(heading, 0, self._grid.columnCount())
        for heading, value in self._values.items():
            value.setText(fields.get(heading, UNKNOWN))
        self._button.setVisible(self._can_reset())


def _bold(text: str) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.PlainText)  # a payload is anybody's text
    label.setStyleSheet("font-weight: bold")
    return label
