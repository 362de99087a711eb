# SPDX-License-Identifier: GPL-3.0-or-later
"""Other people's text, made safe to show."""

import unicodedata


def _escaped(letter: str) -> str:
    """As Python writes it in a string. A byte of a file name that is not UTF-8 shows its value."""
    if "\udc80" <= letter <= "\udcff":
        return f"\\x{ord(letter) - 0xDC00:02x}"
    return letter.encode("unicode_escape").decode()


def printable(text: object) -> str:
    """With escapes for control codes, which a terminal would obey, and for undecodable bytes."""
    return "".join(
        letter if letter.isprintable() or unicodedata.category(letter) == "Zs" else _escaped(letter)
        for letter in str(text)
    )
