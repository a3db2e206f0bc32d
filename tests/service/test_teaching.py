import pytest

from notewire.io.config import load_settings
from support.hits import RATE, mix, take
from support.rig import Rig


@pytest.fixture
def rig():
    with Rig(preset="sounds") as rig:
        yield rig


def teach(rig, name, audio, *hits):
    mark = rig.out.mark()
    assert rig.out.ask("/sound/teach", name, *hits, answer="/sound/state")[:3] == ["listening", name, 0]
    rig.hear(audio)
    rig.out.wait("/sound/state", "done", since=mark)
    return mark


def played(rig, *kinds):
    mark = rig.out.mark()
    rig.hear(mix([(0.1 + 0.3 * index, kind) for index, kind in enumerate(kinds)], 0.3 * len(kinds) + 0.3))
    return [pitch for pitch, velocity, *_ in rig.out.got("/note", since=mark) if velocity]


def test_sounds_are_taught_played_removed_and_saved(rig):
    mark = teach(rig, "box", take("box"))
    assert rig.out.got("/sound/state", since=mark)[-3:] == [
        ["listening", "box", 3, 4],
        ["listening", "box", 4, 4],
        ["done", "box", 4, 4],
    ]
    teach(rig, "big pot", take("pot", 2), 2)
    assert rig.out.got("/sounds")[-1] == ["box", "big pot"] and not rig.out.got("/sound/warning")
    assert played(rig, "pot", "box") == [37, 36]

    teach(rig, "crate", take("box", 2, seed=4), 2)
    assert '"box" and "crate" are too alike' in rig.out.got("/sound/warning")[0][0]
    assert rig.out.ask("/sound/remove", "box", answer="/sounds") == ["big pot", "crate"]
    assert played(rig, "pot", "box") == [37, 38]

    rig.out.ask("/config/save", "show", answer="/saved")
    assert load_settings(config="show").engine_config.engine(RATE).names == ("big pot", "crate")
    mark = rig.out.send("/sound/save", "kitchen")
    rig.out.wait("/saved", "templates", "kitchen", since=mark)
    assert rig.out.got("/templates")[-2:] == [["unsaved"], ["kitchen"]]
    assert load_settings("sounds", "kitchen").engine_config.engine(RATE).names == ("big pot", "crate")


def test_a_lesson_can_end_early_and_a_failed_one_changes_nothing(rig):
    def lesson(name, audio, *ending):
        rig.out.ask("/sound/teach", name, answer="/sound/state")
        rig.hear(audio)
        return rig.out.send(*ending)

    assert rig.out.wait("/sound/state", "done", since=lesson("box", take("box", 1), "/sound/finish"))[2:] == [1, 4]
    taught = rig.player.engine_config.templates
    rig.out.wait("/sound/state", "cancelled", since=lesson("box", take("pot", 1), "/sound/cancel"))
    rig.out.wait("/sound/state", "failed", since=lesson("box", mix([], 0.5), "/sound/finish"))
    assert 'No hit of "box"' in rig.out.got("/sound/warning")[-1][0]
    assert rig.player.engine_config.templates is taught
    rig.out.wait("/sound/state", "failed", since=lesson("pot", mix([], 0.1), "/preset/switch", "piano"))
    assert "cannot be taught" in rig.out.ask("/sound/teach", "pot", answer="/error")[1]


def test_refusals_name_their_cause(rig):
    for message, cause in [
        (("/sound/teach", "box", 99), "1 to 12 hits"),
        (("/sound/finish",), "No sound is being taught"),
        (("/sound/remove", "box"), "Nothing has been taught"),
        (("/sound/save", "drums"), "notewire uses itself"),
        (("/sound/save", "../up"), "not a name"),
    ]:
        assert cause in rig.out.ask(*message, answer="/error")[1]
