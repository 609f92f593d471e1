"""Hosts for tests that use the network: each is a network namespace, with clocks of its own.

Run as a program, it enters one: hosts.py NAMESPACE MONOTONIC_S BOOTTIME_S COMMAND...
"""
import ctypes
import itertools
import os
import subprocess
import sys
from pathlib import Path

CLONE_NEWTIME = 0x80
NUMBERS = itertools.count(1)


def ip(*words):
    subprocess.run(["ip", *map(str, words)], check=True)


def liblsl():
    """The library inside PyPI's mne-lsl, in the environment that `make peers` installs."""
    (path,) = Path(os.environ.get("BCG_PEERS", sys.prefix)).glob(
        "lib/*/site-packages/mne_lsl/lsl/lib/liblsl.so*")
    return str(path)


class Network:
    """A switch that leads nowhere else."""

    def __init__(self, cleanup):
        self.cleanup = cleanup
        self.name = self.namespace()
        ip("-n", self.name, "link", "add", "switch", "up", "type", "bridge", "mcast_snooping", 0)

    def namespace(self):
        name = f"bcg-{os.getpid()}-{next(NUMBERS)}"
        ip("netns", "add", name)
        self.cleanup.callback(ip, "netns", "delete", name)
        return name


class Host:
    """Makes `bcg`, a harness.Bcg, run its programs here."""

    def __init__(self, network, bcg, monotonic_s=0, boottime_s=0):
        self.network, self.boottime_s = network, boottime_s
        name = network.namespace()
        number = int(name.rpartition("-")[2]) % 250 + 1
        self.plug = f"plug{number}"
        ip("-n", network.name, "link", "add", self.plug, "up", "master", "switch", "type", "veth",
           "peer", "eth0", "netns", name)
        ip("-n", name, "address", "add", f"192.0.2.{number}/24", "brd", "+", "dev", "eth0")
        for link in "lo", "eth0":
            ip("-n", name, "link", "set", link, "up")
        ip("-n", name, "route", "add", "default", "dev", "eth0")
        self.enter = [sys.executable, __file__, name, str(monotonic_s), str(boottime_s)]
        usual = bcg.command
        bcg.command = lambda *args: self.enter + usual(*args)
        settings = bcg.write("lsl_api.cfg", "[ports]\nIPv6 = disable\n[log]\nlevel = -2\n")
        bcg.env.update(BCG_LIBLSL=liblsl(), LSLAPICFG=str(settings))

    def connect(self, connected):
        """Without its place in the switch, its packets vanish and nobody is told."""
        ip("-n", self.network.name, "link", "set", self.plug,
           *(["master", "switch"] if connected else ["nomaster"]))


def enter(namespace, monotonic_s, boottime_s, *command):
    libc = ctypes.CDLL(None, use_errno=True)

    def check(result):
        if result:
            raise OSError(ctypes.get_errno(), "cannot enter the namespace")

    check(libc.setns(os.open(f"/run/netns/{namespace}", os.O_RDONLY), 0))
    check(libc.unshare(CLONE_NEWTIME))
    Path("/proc/self/timens_offsets").write_text(
        f"monotonic {monotonic_s} 0\nboottime {boottime_s} 0\n")
    check(libc.setns(os.open("/proc/self/ns/time_for_children", os.O_RDONLY), 0))
    os.execvp(command[0], command)


if __name__ == "__main__":
    enter(*sys.argv[1:])
