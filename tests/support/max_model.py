"""A model of Max's message passing, to run our Max files, as Max has no Linux version.

It finds wiring mistakes, and shows what the patches send and understand. It cannot show that Max agrees with it.
"""

import heapq
import itertools
import json
import queue
import select
import socket
import struct
import threading
import time
from collections import defaultdict, deque
from typing import NamedTuple

from pythonosc.osc_message import OscMessage

from lab.harness.daemon import LOOPBACK, osc
from notewire.core.addresses import PORT
from support.hosts import OUTLETS, PATCHES, Host, atom
from support.max_objects import BANG, OBJECTS

PACKAGE = PATCHES / "max" / "notewire"
_REPLY_PORTS = range(20000, 30000)  # those that the abstraction draws from
_TICK = 0.005  # seconds
_SINKS = {"comment", "print", "noteout", "midiout", "kslider", "multislider", "number", "mtof", "dbtoa"}
_SINKS |= {"live.comment", "umenu"}


class Readings(NamedTuple):
    """What the reference leaves open. The patches must work with either answer."""

    empty_text: tuple = ()  # what follows `text` from an empty [textedit]: nothing, or an empty symbol
    bang_passes_trigger: bool = False  # through [t l] as it is, or as 0
    timers_run: bool = True  # in Live, they may stand still while the audio engine is off


USUAL = Readings()


def chunks(device):
    """The parts of an .amxd file, by tag."""
    found = {}
    while device:
        tag, size = struct.unpack_from("<4sI", device)
        found[tag], device = device[8 : 8 + size], device[8 + size :]
        assert len(found[tag]) == size
    return found


def read_patcher(name):
    (path,) = PACKAGE.rglob(name if "." in name else f"{name}.maxpat")
    content = chunks(path.read_bytes())[b"ptch"].removesuffix(b"\0") if path.suffix == ".amxd" else path.read_bytes()
    return content.decode()


class _Box:
    def __init__(self, host, fields):
        self.host, self.fields, self.text = host, fields, fields.get("text", "")
        words, *attributes = self.text.split(" @")
        self.name, self.args = fields["maxclass"], [atom(word) for word in words.replace(",", " ,").split()]
        if self.name == "newobj":
            self.name = self.args.pop(0)
        self.attributes = {name: [atom(w) for w in words] for name, *words in map(str.split, attributes)}
        self.x = fields["patching_rect"][0]
        self.memory, self.cords, self.inlets, self.parent = {}, [], None, None

    def out(self, outlet, message):
        assert outlet < self.fields["numoutlets"], f"[{self.text}] has no outlet {outlet}"
        for _, target, inlet in sorted((c for c in self.cords if c[0] == outlet), key=lambda c: -c[1].x):
            target.take(inlet, list(message))

    def take(self, inlet, message):
        if self.inlets is not None:
            self.inlets[inlet].out(0, message)
        elif self.name == "outlet":
            self.parent.out(self.memory["index"], message)
        else:
            self.host.deliver(self, inlet, message)


class Max(Host):
    """As hosts.Pd. What reaches an object with no model, such as [midiout] or [poly~], is heard by its name."""

    def __init__(self, folder, port, patch=None, spies=(), arguments="", readings=USUAL):
        super().__init__()
        self.readings, self.deferred = readings, deque()
        self.boxes, self.receivers, self.named, self.now = [], defaultdict(list), {}, 0.0
        self._port, self._spies, self._copies = port, (*spies, "sync"), itertools.count(1)
        self._due, self._order, self._told = [], itertools.count(), queue.SimpleQueue()
        self._sockets = {}  # of each [udpsend] and [cpuclock]: the port that a clock draws is one that the model has
        self._listening = {}  # the port of each [udpreceive]
        self.failure, self._closed = None, False
        if patch:
            self._load(read_patcher(patch).replace("---", "#0-"), "0", None)
        else:
            names = ("player",) * (arguments[:1].isalpha() or arguments[:1] == "*") + ("port", "host", "prefix")
            pairs = zip(names, arguments.split(), strict=False)
            self._wire = self._add({"text": " ".join(["notewire", *(f"@{name} {value}" for name, value in pairs)])})
            for outlet, name in enumerate(OUTLETS):
                self._wire.cords.append((outlet, self._add({"text": f"s {name}"}), 0))
            self._add({"text": "r wire"}).cords.append((0, self._wire, 0))
            self._spies += OUTLETS
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _add(self, fields):
        box = _Box(self, {"maxclass": "newobj", "patching_rect": [0], "numoutlets": 5, **fields})
        if "patcher" in fields:
            self._wire_up(fields["patcher"], box)
        elif box.name == "notewire":
            self._load(read_patcher("notewire"), str(next(self._copies)), box)
        elif box.name == "r":
            self.receivers[box.args[0]].append(box)
        self.boxes.append(box)
        return box

    def _load(self, text, number, parent):
        self._wire_up(json.loads(text.replace("#0", number).replace(str(PORT), str(self._port)))["patcher"], parent)

    def _wire_up(self, patcher, parent):
        boxes = {entry["box"]["id"]: self._add(entry["box"]) for entry in patcher["boxes"]}
        for line in (entry["patchline"] for entry in patcher["lines"]):
            (source, outlet), (target, inlet) = line["source"], line["destination"]
            boxes[source].cords.append((outlet, boxes[target], inlet))
        if parent:
            by_place = sorted(boxes.values(), key=lambda box: box.x)
            for box in (box for box in by_place if box.name == "patcherargs"):
                box.attributes = parent.attributes  # of the box right above, be that a subpatcher
            parent.inlets = [box for box in by_place if box.name == "inlet"]
            for index, box in enumerate(box for box in by_place if box.name == "outlet"):
                box.parent, box.memory["index"] = parent, index

    def later(self, milliseconds, action):
        heapq.heappush(self._due, (self.now + milliseconds, next(self._order), action))

    def deliver(self, box, inlet, message):
        if box.name == "s" and box.args[0] in self._spies:
            self.keep(box.args[0], self.now, message)
        if box.name == "udpsend":
            if message[0] in ("host", "port"):
                box.args[message[0] == "port"] = message[1]
            else:
                assert box.args[0] == LOOPBACK
                self._socket_of(box).sendto(osc(*message), tuple(box.args))
        elif box.name == "udpreceive":
            self._listening[box] = message[1]
        elif box.name == "cpuclock":
            box.out(0, [(self._socket_of(box).getsockname()[1] - _REPLY_PORTS.start + 0.5) / 1000])
        elif box.name in _SINKS or box.name.endswith("~"):
            self.keep(box.name, self.now, message)
        else:
            OBJECTS[box.name](box, inlet, message)

    def _socket_of(self, box):
        if box not in self._sockets:
            self._sockets[box] = _reply_socket() if box.name == "cpuclock" else socket.socket(type=socket.SOCK_DGRAM)
        return self._sockets[box]

    def tell(self, name, *atoms):
        """A name may be that of a live.* widget too."""
        self._told.put((name, [atom(str(value)) for value in atoms] or BANG))

    def _open(self):
        for box in self.boxes:
            saved = box.fields.get("saved_attribute_attributes", {}).get("valueof", {})
            if saved.get("parameter_initial_enable"):
                box.out(0, saved["parameter_initial"])
            elif box.name in ("loadbang", "loadmess", "live.thisdevice"):
                box.out(0, box.args or BANG)
            elif box.name == "patcherargs":
                for message in [*([name, *values] for name, values in box.attributes.items()), ["done"]]:
                    box.out(1, message)

    def _run(self):
        start = time.monotonic()
        try:
            self._open()
            while not self._closed:
                ears = [link for box, link in self._sockets.items() if box.name == "cpuclock"]
                if not ears:  # Windows refuses to wait on no sockets
                    time.sleep(_TICK)
                ready = select.select(ears, [], [], _TICK)[0] if ears else []
                now = (time.monotonic() - start) * 1000
                while self.deferred:
                    self.deferred.popleft()()
                while self.readings.timers_run and self._due and self._due[0][0] <= now:
                    self.now, _, action = heapq.heappop(self._due)
                    action()
                self.now = now
                for ear in ready:
                    message = OscMessage(ear.recv(2048))
                    for box in [box for box, port in self._listening.items() if port == ear.getsockname()[1]]:
                        box.out(0, [message.address, *message.params])
                while not self._told.empty():
                    self._hand_over(*self._told.get())
        except Exception as error:
            self.failure = error

    def _hand_over(self, name, message):
        if name in self._spies:
            self.keep(name, self.now, message)
        for box in self.receivers[name] or [box for box in self.boxes if f"0-{box.fields.get('varname')}" == name]:
            box.out(0, ["text", *(message[1:] or self.readings.empty_text)] if box.name == "textedit" else message)

    def heard(self, name):
        if self.failure:
            raise self.failure
        return super().heard(name)

    def close(self):
        self._closed = True
        self._thread.join()
        for link in self._sockets.values():
            link.close()


def _reply_socket():
    ear = socket.socket(type=socket.SOCK_DGRAM)
    ear.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
    for port in _REPLY_PORTS:
        try:
            ear.bind((LOOPBACK, port))
        except OSError:
            continue
        return ear
    raise AssertionError("no reply port is free")
