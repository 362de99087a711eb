"""Runs a generated example, and makes its TUN device in another network namespace.

usage: hosted.py NAMESPACE EXAMPLE.py [ITS OPTIONS]

The radio's driver then still has no interface but loopback.
"""

import contextlib
import ctypes
import runpy
import sys

from gnuradio import network

CLONE_NEWNET = 0x40000000


def enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), f"cannot enter {namespace.name}")


def tuntap_elsewhere(*arguments, make=network.tuntap_pdu):
    with open("/proc/self/ns/net") as home, open(host) as away, contextlib.ExitStack() as stack:
        enter(away)
        stack.callback(enter, home)
        return make(*arguments)


host, sys.argv = sys.argv[1], sys.argv[2:]
network.tuntap_pdu = tuntap_elsewhere
runpy.run_path(sys.argv[0], run_name="__main__")
