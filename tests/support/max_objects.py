"""What the Max objects in our patches do with messages, by Cycling '74's reference. Signals are not modelled.

A message is a list of atoms, and a bang is ["bang"]. Each function takes the box, the inlet and the message.
"""

import math
import operator
import random
import re

BANG = ["bang"]
OBJECTS = {}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "%": operator.mod}
_OPERATORS |= {"pow": pow, ">": lambda a, b: int(a > b), "==": lambda a, b: int(a == b)}
_FUNCTIONS = {"int": int, "min": min, "max": max, "log": math.log, "sqrt": math.sqrt, "floor": math.floor, "pow": pow}


def models(*names):
    return lambda function: OBJECTS.update(dict.fromkeys(names, function))


def _as(kind, atom):
    """An argument's type is the type of what it holds."""
    if kind == "s":
        return atom
    return float(atom) if kind == "f" or isinstance(kind, float) else int(atom)


def _right_to_left(box, messages):
    for outlet, message in reversed(list(enumerate(messages))):
        if message:
            box.out(outlet, message)


@models("midiflush")
def _midiflush(box, inlet, message):
    if message != BANG:
        box.out(0, message)


@models("s")
def _send(box, inlet, message):
    for other in box.host.receivers[box.args[0]]:
        other.out(0, message)


@models("qlim")
def _qlim(box, inlet, message):
    """Slower than asked, which spares the tests' time."""
    if "latest" not in box.memory:
        box.host.later(5 * box.args[0], lambda: box.out(0, box.memory.pop("latest")))
    box.memory["latest"] = message


@models("message")
def _message(box, inlet, message):
    if message[0] == "set":
        box.args = message[1:]
        return
    atoms = message[1:] if message[0] == "symbol" else message
    part = []
    for atom in [*box.args, ","]:
        if atom == ",":
            box.out(0, part)
            part = []
        else:
            part.append(atoms[int(atom[1]) - 1] if str(atom).startswith("$") else atom)


@models("t")
def _trigger(box, inlet, message):
    whole, message = message, [0] if message == BANG else message
    fixed = {"b": BANG, "l": whole if box.host.readings.bang_passes_trigger else message, "s": message[:1]}
    _right_to_left(box, [[_as(k, message[0])] if k in ("i", "f") else fixed.get(k, [k]) for k in box.args])


@models("route", "sel")
def _route(box, inlet, message):
    assert inlet == 0, "only a lone int can be changed"
    for outlet, key in enumerate(box.args):
        if message[0] == key and type(message[0]) is type(key):
            return box.out(outlet, message[1:] or BANG)
    box.out(len(box.args), message)


@models("prepend", "append")
def _prepend(box, inlet, message):
    if message[0] == "set":
        box.args = message[1:]
    else:
        box.out(0, box.args + message if box.name == "prepend" else message + box.args)


@models("pack")
def _pack(box, inlet, message):
    held = box.memory.setdefault("held", [0] * len(box.args))
    for index, atom in enumerate(
        (message[1:] if message[0] in ("symbol", "bang") else message)[: len(held) - inlet], inlet
    ):
        held[index] = _as(box.args[index], atom)
    if inlet == 0:
        box.out(0, list(held))


@models("unpack")
def _unpack(box, inlet, message):
    _right_to_left(box, [[_as(kind, atom)] for kind, atom in zip(box.args, message, strict=False)])


@models("i", "f")
def _store(box, inlet, message):
    if message != BANG:
        box.args = message[:1]
    if inlet == 0:
        box.out(0, [_as(box.name, [*box.args, 0][0])])


@models("v")
def _value(box, inlet, message):
    if message != BANG:
        box.host.named[box.args[0]] = message
    else:
        _right_to_left(box, [box.host.named.get(box.args[0], box.args[1:])])


@models(*_OPERATORS)
def _arithmetic(box, inlet, message):
    kind = box.args[0] if box.args else 0
    if inlet:
        box.args = [_as(kind, message[0])]
    else:
        left = box.memory["left"] = box.memory.get("left", 0) if message == BANG else message[0]
        box.out(0, [_as(kind, _OPERATORS[box.name](_as(kind, left), kind))])


@models("expr", "vexpr")
def _expr(box, inlet, message):
    formula = re.sub(r"\$([if])(\d)", r"\1(x[\2 - 1])", box.text.partition(" ")[2]).replace("\\,", ",")
    values = box.memory.setdefault("values", [0] * 9)

    def evaluate(x):
        result = eval(formula.replace("||", "or"), {**_FUNCTIONS, "i": int, "f": float, "x": x})
        return int(result) if isinstance(result, bool) else result

    if box.name == "vexpr":
        return box.out(0, [evaluate([atom]) for atom in message])
    values[inlet : inlet + len(message)] = message
    if inlet == 0:
        box.out(0, [evaluate(values)])


@models("clip", "split")
def _clip(box, inlet, message):
    kept = min(max(message[0], box.args[0]), box.args[1])
    box.out(*((0, [kept]) if box.name == "clip" or kept == message[0] else (1, message)))


@models("gate")
def _gate(box, inlet, message):
    if inlet == 0:
        box.args = [box.args[0], min(int(message[0]), box.args[0])]
    elif box.args[1:] and box.args[1]:
        box.out(box.args[1] - 1, message)


@models("change")
def _change(box, inlet, message):
    if message != (box.args or [0]):
        box.args = message
        box.out(0, message)


@models("table")
def _table(box, inlet, message):
    table = box.host.named.setdefault(box.args[0], {})
    if message == ["clear"]:
        table.clear()
    elif message[0] == "size":
        box.host.named[box.args[0], "size"] = message[1]
    elif len(message) == 2:
        assert 0 <= message[0] < box.host.named.get((box.args[0], "size"), 128), f"[{box.text}] is too short"
        table[int(message[0])] = int(message[1])
    else:
        box.out(0, [table.get(int(message[0]), 0)])


@models("coll")
def _coll(box, inlet, message):
    if message == ["clear"]:
        box.memory.clear()
    elif message == ["dump"]:
        for entry in list(box.memory.values()):
            box.out(0, entry)
    else:
        box.memory[message[0]] = message[1:]


@models("uzi")
def _uzi(box, inlet, message):
    if message != BANG:
        box.args[:1] = message
    for index in range(box.args[0]):
        box.out(2, [index + [*box.args, 1][1]])


@models("spell")
def _spell(box, inlet, message):
    for letter in message[0]:
        box.out(0, [ord(letter)])


@models("iter", "listfunnel")
def _iter(box, inlet, message):
    for index, atom in enumerate(message):
        box.out(0, [atom] if box.name == "iter" else [index, atom])


@models("counter")
def _counter(box, inlet, message):
    box.memory["count"] = box.memory.get("count", -1) + 1
    box.out(0, [box.memory["count"] % (box.args[1] + 1) if box.args else box.memory["count"]])


@models("random")
def _random(box, inlet, message):
    box.out(0, [box.memory.setdefault("dice", random.Random(1)).randrange(box.args[0])])


@models("zl.slice", "zl.ecils", "zl.join", "zl.lookup", "zl.len", "zl.sub")
def _zl(box, inlet, message):
    right = box.memory.setdefault("right", box.args)
    if inlet:
        box.memory["right"] = message
    elif box.name == "zl.join":
        box.out(0, message + right)
    elif box.name == "zl.lookup":
        _right_to_left(box, [right[message[0] : message[0] + 1]])
    elif box.name == "zl.sub":
        box.out(1, [sum(message[start : start + len(right)] == right for start in range(len(message)))])
    elif box.name == "zl.len":
        box.out(0, [len(message)])
    else:
        cut = right[0] if box.name == "zl.slice" else -right[0]
        _right_to_left(box, [message[:cut], message[cut:]])


@models("regexp")
def _regexp(box, inlet, message):
    if found := re.findall(box.args[0], str(message[0])):
        box.out(2, found)


@models("tosymbol")
def _tosymbol(box, inlet, message):
    box.out(0, [box.attributes["separator"][0].join(map(str, message))])


@models("del", "metro")
def _delay(box, inlet, message):
    if inlet:
        box.args = message
        return
    ticket = box.memory["ticket"] = object()

    def due():
        if box.memory["ticket"] is ticket:
            if box.name == "metro":
                box.host.later(box.args[0], due)
            box.out(0, BANG)

    if message != ["stop"]:
        box.host.later(box.args[0] if box.name == "del" else 0, due)


@models("deferlow")
def _deferlow(box, inlet, message):
    box.host.deferred.append(lambda: box.out(0, message))


@models("onebang")
def _onebang(box, inlet, message):
    if inlet:
        box.memory["armed"] = True
    elif box.memory.pop("armed", False):
        box.out(0, BANG)


@models("timer")
def _timer(box, inlet, message):
    if inlet:
        box.out(0, [box.host.now - box.memory.get("start", 0)])
    else:
        box.memory["start"] = box.host.now


@models("pipe")
def _pipe(box, inlet, message):
    box.args[inlet] = message[0]
    if inlet == 0:
        held = [[atom] for atom in box.args[:-1]]
        box.host.later(box.args[-1], lambda: _right_to_left(box, held))


@models("makenote")
def _makenote(box, inlet, message):
    if inlet:
        box.args[inlet - 1] = message[0]
        return
    _right_to_left(box, [message[:1], message[1:] or box.args[:1]])
    box.host.later(box.args[1], lambda: _right_to_left(box, [message[:1], [0]]))


@models("poly")
def _poly(box, inlet, message):
    def end(voice):
        _right_to_left(box, [[voice], [box.memory.pop(voice)], [0]])

    if message == ["stop"]:
        for voice in list(box.memory):
            end(voice)
    elif message[1] == 0:
        for voice in [voice for voice, pitch in box.memory.items() if pitch == message[0]][:1]:
            end(voice)
    else:
        if len(box.memory) == box.args[0]:
            end(next(iter(box.memory)))
        voice = min(set(range(1, box.args[0] + 1)) - set(box.memory))
        box.memory[voice] = message[0]
        _right_to_left(box, [[voice], message[:1], message[1:2]])


@models("toggle", "button", "flonum", "live.numbox", "live.slider", "live.dial", "live.toggle")
def _widget(box, inlet, message):
    if message[0] != "set":
        box.out(0, message)
    elif box.name == "live.dial":
        box.host.keep("undo step", box.host.now, message)


@models("textedit")
def _textedit(box, inlet, message):
    if message[0] == "set":
        box.args = message[1:]
    else:
        box.out(0, ["text", *(box.args or box.host.readings.empty_text)])
