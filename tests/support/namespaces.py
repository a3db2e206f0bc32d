"""Machines of our own: Linux network namespaces on one bridge, with no way to any real network."""

import os
import subprocess

from lab.harness.daemon import until
from support.tools import require, unavailable


class Machine:
    """A namespace lives as long as its one sleeping process, so none is left behind."""

    def __init__(self):
        self._holder = subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE)
        self.pid, ours = self._holder.pid, os.readlink("/proc/self/ns/net")
        until(lambda: os.readlink(f"/proc/{self.pid}/ns/net") != ours, "a namespace")
        self.enter = ["nsenter", f"--net=/proc/{self.pid}/ns/net"]
        self.ip("link set lo up")

    def ip(self, *commands):
        subprocess.run([*self.enter, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)

    def close(self):
        self._holder.communicate()


class Network:
    """`machines[n]` has the address `addresses[n]`. The first holds the bridge."""

    def __init__(self, count):
        require("ip", "unshare", "nsenter")
        if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
            unavailable("making a network namespace needs root")
        self.machines = [Machine() for _ in range(count)]
        self.addresses = [f"192.0.2.{n + 1}" for n in range(count)]
        hub = self.machines[0]
        hub.ip("link add stage type bridge", f"addr add {self.addresses[0]}/24 dev stage", "link set stage up")
        for n, machine in enumerate(self.machines[1:], 1):
            hub.ip(f"link add v{n} type veth peer name wire netns {machine.pid}", f"link set v{n} master stage up")
            machine.ip(f"addr add {self.addresses[n]}/24 dev wire", "link set wire up")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for machine in self.machines:
            machine.close()
