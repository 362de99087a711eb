# SPDX-License-Identifier: GPL-3.0-or-later
"""The `intforce` command: finds the subcommand, runs it, and turns errors into exit statuses."""

import argparse
import importlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .._version import __version__
from ..files.text import printable
from .doctor import OPTIONAL_PACKAGES, install_command

# Each is a module beside this one, with add_arguments(parser) and run(args) -> int.
SUBCOMMANDS = {
    "demo": "send a file through the 2x2 flowgraph and compare IF with MMSE and ZF",
    "doctor": "check the installation and print the fix for each fault",
    "sweep": "measure error rates or achievable rates against SNR",
    "paper": "reproduce the paper's figures",
    "send": "turn a file into a two-antenna SigMF recording",
    "receive": "recover a file from recordings",
    "analyze": "compare receivers on a recording: error rates, the channel and figures",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """The parser, with the arguments of the `chosen` subcommand; no other is imported."""
    parser = argparse.ArgumentParser(
        prog="intforce", description="An integer-forcing MIMO receiver for GNU Radio."
    )
    parser.add_argument("--version", action="version", version=f"gr-intforce {__version__}")
    subparsers = parser.add_subparsers(dest="subcommand", metavar="COMMAND", required=True)
    for name, summary in SUBCOMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f".{name}", __package__)
            module.add_arguments(subparser)
            # argparse would take -2.7M, -1e6 or -10:30:5 for an unknown flag.
            subparser._negative_number_matcher = re.compile(r"-\.?\d")
            subparser.set_defaults(run_subcommand=module.run)
    return parser


def fail(message: str) -> int:
    """Print `message` as one line on stderr and return the exit status for bad input."""
    print("intforce:", printable(" ".join(message.splitlines())), file=sys.stderr)
    return 2


def _remark(message: Warning | str, *_: object) -> None:
    print("intforce: warning:", printable(message), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status."""
    argv = sys.argv[1:] if argv is None else list(argv)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not fail finished work
    try:
        args = build_parser(argv[0] if argv else None).parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = _remark  # type: ignore[assignment]
            status = int(args.run_subcommand(args))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python flushes once more at exit, so redirect that.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except ModuleNotFoundError as error:
        package = OPTIONAL_PACKAGES.get((error.name or "").partition(".")[0])
        if package is None:
            raise
        return fail(f"this needs {package}: {install_command(package)}")
    except MemoryError:
        return fail("there is not enough memory for this")
    except OSError as error:
        return fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except ValueError as error:
        return fail(str(error))
