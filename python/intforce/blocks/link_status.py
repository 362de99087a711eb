# SPDX-License-Identifier: GPL-3.0-or-later
"""The state of a packet link, for people: a line on the console, and a widget."""

import contextlib
import sys
import threading
from typing import Any

import pmt

from ..dsp.checks import real_number
from .base import EventCounter, PythonBlock

STATUS, PDUS, RESET = pmt.intern("status"), pmt.intern("pdus"), pmt.intern("reset")
PACKETS = pmt.intern("packets")
MAX_SHOWN = 32
SILENT_AFTER = 2  # seconds; a shorter pause between packets is no news

# The key in a status message, its heading, and the form of its value.
COUNTS = [
    ("packets", "packets", "{:,}"),
    ("missed", "missed", "{}"),
    ("loss", "loss", "{}"),
    ("recent_loss", "recent loss", "{}"),
    ("bit_rate", "bit rate", "{}"),
    ("crc_failures", "CRC failures", "{:,}"),
    ("header_failures", "header failures", "{:,}"),
]
SIGNAL = [
    ("snr_db", "SNR", "{:.1f} dB"),
    ("evm_db", "EVM", "{:.1f} dB"),
    ("levels", "levels", "{} dBFS"),
    ("carrier_offset_hz", "offset", "{:+,.0f} Hz"),
    ("best_mcs", "best format", "MCS {}"),
    ("format", "format", "{}"),
]
RARE_COUNTS = {
    "repeats": "heard twice",
    "unknown_versions": "of a later version",
    "bad_samples": "bad samples",
}


class link_status(PythonBlock):
    """Shows the `status` messages of a burst receiver or assembler, and its latest PDU on `pdus`.

    Every `period` seconds, and when the flowgraph stops, it prints a line that begins with `label`
    if anything has changed. A period of 0 prints nothing. `widget()` shows the same in a window.
    Connect the output `reset` to the receiver's, and the widget has a button for its counters.
    """

    def __init__(self, label: str = "Link", period: float = 1.0) -> None:
        self._period = real_number("period", period, 0, 86400)
        if not isinstance(label, str):
            raise ValueError(f"label={label!r} must be a string")
        super().__init__("link_status", None, None)
        self._label = label
        # Reading a message costs more than decoding its burst, so only the latest one is read.
        self._status: Any = None
        self._pdu: Any = None
        self._printed: dict[str, str] = {}
        self._printer: threading.Thread | None = None
        self._stopping = threading.Event()
        self._refused = EventCounter(self, "messages ignored for not being a status or a PDU")
        self.message_port_register_in(STATUS)
        self.message_port_register_in(PDUS)
        self.message_port_register_out(RESET)
        self.set_msg_handler(STATUS, self._take_status)
        self.set_msg_handler(PDUS, self._take_pdu)

    def fields(self) -> dict[str, str]:
        """What is shown, by heading. It is empty until the first message."""
        try:
            fields = {} if self._status is None else _describe(pmt.to_python(self._status))
        except (TypeError, ValueError, RuntimeError):
            fields, self._status = {}, None
            self._refused.add()
        if self._pdu is not None:
            fields["payload"] = _preview(bytes(pmt.u8vector_elements(self._pdu)))
        return fields

    def widget(self) -> Any:
        """A new QWidget that follows this block. Call it on the thread of the QApplication."""
        from .status_widget import StatusWidget  # only windows need PyQt

        rows = [[heading for _, heading, _ in row] for row in (COUNTS, SIGNAL)]
        return StatusWidget(self._label, rows, self.fields, self.can_reset, self.reset_counters)

    def can_reset(self) -> bool:
        """Whether the output `reset` leads anywhere. That is known once the flowgraph runs."""
        return not pmt.is_null(self.message_subscribers(RESET))

    def reset_counters(self) -> None:
        """Sends a message on `reset`, as the widget's button does."""
        self.message_port_pub(RESET, pmt.PMT_T)

    def start(self) -> bool:
        if self._period:
            self._stopping.clear()
            self._printer = threading.Thread(target=self._keep_printing, daemon=True)
            self._printer.start()
        return super().start()

    def stop(self) -> bool:
        # The scheduler can end this block with the sender's last messages still in its queue.
        for port, take in [(STATUS, self._take_status), (PDUS, self._take_pdu)]:
            while not self.empty_p(port):
                take(self.delete_head_nowait(port))
        if self._printer:
            self._stopping.set()
            self._printer.join()
            self._print()
        return super().stop()

    def _keep_printing(self) -> None:
        while not self._stopping.wait(self._period):
            self._print()

    def _print(self) -> None:
        fields = self.fields()
        # These two move with the clock alone. A silence is news each time that it gains a digit.
        news = fields | {"bit rate": "", "silent for": "#" * len(fields.get("silent for", ""))}
        if fields and news != self._printed:
            self._printed = news
            line = ", ".join(f"{heading} {value}" for heading, value in fields.items())
            encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
            shown = f"{self._label}: {line}\n".encode(encoding, "backslashreplace")
            with contextlib.suppress(OSError):  # a closed pipe must not stop the receiver
                print(shown.decode(encoding), end="", flush=True)

    def _take_status(self, message: Any) -> None:
        with contextlib.suppress(TypeError, ValueError, RuntimeError):
            if pmt.dict_has_key(message, PACKETS):
                self._status = message
                return
        self._refused.add()

    def _take_pdu(self, message: Any) -> None:
        if pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message)):
            self._pdu = pmt.cdr(message)
        else:
            self._refused.add()


def _describe(status: Any) -> dict[str, str]:
    if not isinstance(status, dict):
        raise TypeError("not a status")
    if "missed" in status and (sent := status["packets"] + status["missed"]):
        status["loss"] = _percent(status["missed"] / sent)
    if "missed" in status:
        inferred = f" ({status['inferred']:,} by timing)" if status.get("inferred") else ""
        status["missed"] = f"{status['missed']:,}{inferred}"
    if "recent_loss" in status:
        status["recent_loss"] = f"{status['recent_loss']:.0%}"
    if "bit_rate" in status:
        scale, unit = (1e6, "Mbit/s") if status["bit_rate"] >= 1e6 else (1e3, "kbit/s")
        status["bit_rate"] = f"{status['bit_rate'] / scale:.1f} {unit}"
    if "level_dbfs" in status:
        status["levels"] = " / ".join(f"{level:.0f}" for level in status["level_dbfs"])
    if "order" in status:
        words = [f"{status['order']}-QAM", status.get("code"), status.get("precoder")]
        words = [f"MCS {status['mcs']}"] if status.get("mcs") else words
        words += [f"retrain {status['retrain']}"] if status.get("retrain") else []
        status["format"] = " ".join(word for word in words if word not in (None, "none"))
    fields = {
        heading: form.format(status[key]) for key, heading, form in COUNTS + SIGNAL if key in status
    }
    if status.get("silent_seconds", 0) >= SILENT_AFTER:
        fields["silent for"] = f"{status['silent_seconds']:,.0f} s"
    return fields | {
        name: f"{status[key]:,}" for key, name in RARE_COUNTS.items() if status.get(key)
    }


def _percent(share: float) -> str:
    """It reads 0% or 100% only if it is."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}"


def _preview(payload: bytes) -> str:
    """Its beginning if it is text, or else its size. Control codes never reach the terminal."""
    with contextlib.suppress(UnicodeDecodeError):
        text = payload.decode().rstrip("\r\n")
        if text and text.isprintable():
            return f'"{text[:MAX_SHOWN]}"' + ("..." if len(text) > MAX_SHOWN else "")
    return f"{len(payload):,} bytes"
