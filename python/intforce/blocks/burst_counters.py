# SPDX-License-Identifier: GPL-3.0-or-later
"""The counters that burst_assembler and burst_receiver both offer."""


class BurstCounters:
    def _counters(self) -> dict[str, int]:
        raise NotImplementedError

    def bursts_found(self) -> int:
        """header_failures() + crc_failures() + packets()."""
        return self._counters()["bursts_found"]

    def header_failures(self) -> int:
        """Bursts whose header could not be read."""
        return self._counters()["header_failures"]

    def crc_failures(self) -> int:
        """Bursts with a good header and a damaged or cut payload."""
        return self._counters()["crc_failures"]

    def packets(self) -> int:
        """PDUs published."""
        return self._counters()["packets"]

    def missed(self) -> int:
        """Packets that were sent, and that did not arrive intact."""
        return self._counters()["missed"]

    def inferred(self) -> int:
        """Those of the missed that only a loop's timing suggests. Numbers prove the rest."""
        return self._counters()["inferred"]

    def repeats(self) -> int:
        """Second copies of a packet, by a late antenna or an echo. No other counter has them."""
        return self._counters()["repeats"]

    def unknown_versions(self) -> int:
        """Header failures where the header was intact, but from a later release."""
        return self._counters()["unknown_versions"]

    def bad_samples(self) -> int:
        """Samples that were NaN or infinite, and were taken as zero, up to the latest burst."""
        return self._counters()["bad_samples"]
