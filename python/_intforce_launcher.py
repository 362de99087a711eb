# SPDX-License-Identifier: GPL-3.0-or-later
"""Entry point of the `intforce` command.

It stands outside `gnuradio.intforce` so that `intforce doctor` runs when that cannot be imported.
"""

import runpy
import sys
from pathlib import Path


def main() -> int:
    """Run the command line in `sys.argv` and return its exit status."""
    if sys.argv[1:] == ["doctor"]:
        doctor = runpy.run_path(str(Path(__file__).parent / "gnuradio/intforce/cli/doctor.py"))
        return int(doctor["run"]())
    try:
        from gnuradio.intforce.cli.main import main as run_command
    except ImportError as error:
        print(f"intforce: {error}\nRun `intforce doctor` for the fix.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return int(run_command())
