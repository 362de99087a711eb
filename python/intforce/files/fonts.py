# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds installed fonts for the letters that a figure's own font lacks, such as Chinese."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from .text import escaped


def _lacking(path: str, letters: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _installed() -> Iterator[font_manager.FontEntry]:
    """Upright fonts first, and last those that were installed after Matplotlib made its list."""
    fonts = font_manager.fontManager.ttflist
    known = len(fonts)
    yield from sorted(fonts, key=lambda font: (font.style != "normal", font.name))
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in fonts}):
        with suppress(OSError, RuntimeError):  # Matplotlib cannot use bitmap fonts
            font_manager.fontManager.addfont(path)
    yield from fonts[known:]


def add_fallback_fonts(figure: Figure) -> None:
    """Letters that no font has are written as escapes, with a warning, and not left blank."""
    for text in figure.findobj(Text):
        letters = {letter for letter in text.get_text() if not letter.isascii()}
        if not letters:
            continue
        missing = _lacking(font_manager.findfont(text.get_fontproperties()), letters)
        for font in _installed() if missing else ():
            with suppress(OSError, RuntimeError):
                # Matplotlib's "Last Resort" font has a box for every letter.
                if "Last Resort" in font.name or _lacking(font.fname, missing) == missing:
                    continue
                text.set_fontfamily([*text.get_fontfamily(), font.name])
                if not (missing := _lacking(font.fname, missing)):
                    break
        if missing:
            warnings.warn(
                f"no installed font has {''.join(sorted(missing))!r}, so the plot shows their "
                "codes; install one that does, such as a Noto font",
                stacklevel=2,
            )
            text.set_text(text.get_text().translate({ord(c): escaped(c) for c in missing}))
