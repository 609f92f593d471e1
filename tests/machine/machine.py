"""A Debian system in QEMU, with no network, whose USB serial adapters lead to terminals here.

Commands and files pass through a shared folder, /mnt in the guest, where `agent` runs them.
"""
import json
import os
import shlex
import shutil
import socket
import subprocess
import time
from pathlib import Path

TIMEOUT_S = 240


def now_s():
    """The clock of bcgsim's truth."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def wait_for(condition, what):
    deadline_s = now_s() + TIMEOUT_S
    while not (value := condition()):
        assert now_s() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.3)
    return value


class Machine:
    def __init__(self, image, folder, console):
        self.image, self.folder, self.console = image, folder, console
        self.share = folder / "share"
        self.share.mkdir()
        self.share.chmod(0o755)
        self.disk = folder / "disk.qcow2"
        self.qemu = None
        # Inside another virtual machine, /dev/kvm may open and yet never boot the guest.
        self.accelerator = os.environ.get("ACCELERATOR", "tcg")
        self._commands = 0
        self._adapters = {}
        self.put(Path(__file__).with_name("agent"))
        subprocess.run(["qemu-img", "create", "-q", "-f", "qcow2", "-F", "raw",
                        "-b", image / "root.img", self.disk], check=True)

    def boot(self):
        monitor, far_monitor = socket.socketpair()
        agent, far_agent = socket.socketpair()
        with monitor, agent, far_monitor, far_agent:
            self.qemu = subprocess.Popen([
                "qemu-system-x86_64", "-nodefaults", "-display", "none", "-nic", "none",
                "-accel", self.accelerator, "-m", "1024", "-no-reboot",
                "-kernel", self.image / "vmlinuz", "-initrd", self.image / "initrd.img",
                "-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off fsck.mode=skip",
                "-drive", f"file={self.disk},if=virtio",
                "-virtfs", f"local,path={self.share},mount_tag=share,security_model=none",
                "-chardev", f"file,id=console,path={self.console},append=on",
                "-serial", "chardev:console",
                "-chardev", f"socket,id=monitor,fd={far_monitor.fileno()}",
                "-mon", "monitor,mode=control",
                "-chardev", f"socket,id=agent,fd={far_agent.fileno()}",
                "-device", "virtio-serial", "-device", "virtserialport,chardev=agent,name=agent",
                "-device", "qemu-xhci,id=usb,p2=8,p3=8",
            ], stdin=subprocess.DEVNULL, pass_fds=[far_monitor.fileno(), far_agent.fileno()])
            monitor.settimeout(TIMEOUT_S)
            agent.settimeout(TIMEOUT_S)
            self._monitor, self._agent = monitor.makefile("rw"), agent.makefile("rw")
        self._ask_qemu("qmp_capabilities")
        assert self._agent.readline() == "ready\n", f"the machine did not boot; see {self.console}"

    def cut_power(self):
        """Whatever the guest has not yet sent to its disk is gone, and so are the adapters."""
        if self.qemu:
            self.qemu.kill()
            self.qemu.wait()
        self._adapters.clear()

    def _ask_qemu(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}),
              file=self._monitor, flush=True)
        for answer in map(json.loads, self._monitor):
            assert "error" not in answer, answer
            if "return" in answer:
                return answer["return"]
        raise AssertionError(f"QEMU ended; see {self.console}")

    def plug(self, serial, usb_port, terminal=None):
        """Adds an FTDI adapter, which is silent without a terminal."""
        backend = {"type": "null", "data": {}}
        if terminal:
            backend = {"type": "serial", "data": {"device": str(terminal)}}
        name = self._adapters[serial] = f"adapter{time.monotonic_ns()}"
        self._ask_qemu("chardev-add", id=name, backend=backend)
        self._ask_qemu("device_add", driver="usb-serial", id=name, chardev=name, bus="usb.0",
                       port=str(usb_port), serial=serial, **{"always-plugged": True})

    def unplug(self, serial):
        name = self._adapters.pop(serial)
        self._ask_qemu("device_del", id=name)
        wait_for(lambda: not self._is_in_use(name), "QEMU to remove the adapter")
        self._ask_qemu("chardev-remove", id=name)

    def _is_in_use(self, name):
        return any(backend["label"] == name and backend["frontend-open"]
                   for backend in self._ask_qemu("query-chardev"))

    def put(self, path):
        """Returns the file's path in the guest."""
        shutil.copy(path, self.share)
        return f"/mnt/{path.name}"

    def attempt(self, script, user=None):
        """The exit status and both outputs of a shell script, run as root or as `user`."""
        if user:
            script = (f"cd /home/{user}; exec setpriv --reuid {user} --regid {user} --init-groups "
                      f"--reset-env sh -ec {shlex.quote(script)}")
        self._commands += 1
        name = f"command{self._commands}"
        (self.share / name).write_text(script)
        print(name, file=self._agent, flush=True)
        status = int(self._agent.readline())
        return status, (self.share / f"{name}.out").read_text(errors="replace").strip()

    def run(self, script, user=None):
        status, output = self.attempt(script, user)
        assert status == 0, f"{script}\nexited with {status}:\n{output}"
        return output

    def refused(self, script, user=None):
        status, output = self.attempt(script, user)
        assert status != 0, f"{script}\nshould have failed:\n{output}"
        return output
