"""`python -m tests.systemd.confined COMMAND...` runs a command under the unit's system call filter, without systemd.

It is stricter than the unit: a call that the unit would only refuse kills the process, so none goes unnoticed.
"""

import ctypes
import os
import subprocess
import sys

from tests.support import ROOT

UNIT = ROOT / "systemd" / "retakt@.service"
KILL_PROCESS, ALLOW = 0x80000000, 0x7FFF0000


def unit_values(key):
    return [line.partition("=")[2] for line in UNIT.read_text().splitlines() if line.startswith(f"{key}=")]


def system_calls(names):
    calls = {name for name in names if not name.startswith("@")}
    if groups := [name for name in names if name.startswith("@")]:
        listing = subprocess.check_output(["systemd-analyze", "syscall-filter", *groups], text=True)
        members = [line.strip() for line in listing.splitlines() if line.startswith(" ") and "#" not in line]
        calls |= system_calls(members)
    return calls


def allowed_calls():
    allowed = set()
    for value in unit_values("SystemCallFilter"):
        calls = system_calls(value.removeprefix("~").split())
        allowed = allowed - calls if value.startswith("~") else allowed | calls
    return allowed


def confine(calls):
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    rules = ctypes.c_void_p(seccomp.seccomp_init(ctypes.c_uint32(KILL_PROCESS)))
    for call in calls:
        if (number := seccomp.seccomp_syscall_resolve_name(call.encode())) >= 0:
            seccomp.seccomp_rule_add(rules, ctypes.c_uint32(ALLOW), number, 0)
    if seccomp.seccomp_load(rules) != 0:
        sys.exit("this kernel does not take a system call filter")


if __name__ == "__main__":
    confine(allowed_calls())
    os.execvp(sys.argv[1], sys.argv[1:])
