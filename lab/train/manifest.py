"""Every source of the trackers' and the voice's templates and weights, with its licence and its role."""

from typing import NamedTuple

from lab.synth.material import Role

_TRAINING, _VALIDATION = (Role.TRAINING,), (Role.VALIDATION,)
_BOTH, _DEALT = (Role.TRAINING, Role.VALIDATION), tuple(Role)  # `Material` deals out the files of these
_TRACKERS = ("piano", "guitar", "strings", "bass")
_WITH_VOICE = (*_TRACKERS, "voice")
_TONEJS = "by way of tonejs-instruments (Brosowsky)"


class Source(NamedTuple):
    """`presets` are those that use it. A network that starts from the piano's also derives from the piano's sources."""

    places: tuple[str, ...]  # folders of the data folder, or a soundfont's file
    credit: str
    licence: str
    roles: tuple[Role, ...]
    presets: tuple[str, ...] = _TRACKERS


def _notes(names: str, credit: str, licence: str, roles: tuple[Role, ...], *presets: str) -> Source:
    source = Source(tuple(f"notes/{name}" for name in names.split()), credit, licence, roles)
    return source._replace(presets=presets) if presets else source


SOURCES = (
    _notes("piano-salamander", "Salamander Grand, Alexander Holm", "CC BY 3.0", _TRAINING, "piano"),
    _notes("piano-iowa", "University of Iowa Musical Instrument Samples", "free of restrictions", _TRAINING, "piano"),
    _notes("piano-upright", "Upright Piano KW, FreePats", "CC0", _TRAINING, "piano"),
    _notes("piano-vsco", f"VSCO-2 piano, {_TONEJS}", "CC BY 3.0", _TRAINING, "piano"),
    _notes("cp80", "CP80, Greg Sullivan", "CC BY 3.0", _TRAINING, "piano"),
    _notes("piano-upright-yamaha", "Yamaha upright, Discord SFZ GM Bank", "CC0", _VALIDATION, "piano"),
    _notes("guitar-steel guitar-electric", f"Iowa and Karoryfer guitars, {_TONEJS}", "CC BY 3.0", _TRAINING, "guitar"),
    _notes("guitar-nylon", "Spanish classical guitar, FreePats", "CC0", _TRAINING, "guitar"),
    _notes("guitar-electric-emily", "Emily guitar, Karoryfer Samples", "CC0", _VALIDATION, "guitar"),
    _notes("bass-growly upright-bass-meat", "electric and upright bass, Karoryfer Samples", "CC0", _TRAINING, "bass"),
    _notes("upright-bass-rubner", "plucked double bass, D. Smolken", "CC0", _VALIDATION, "bass"),
    # What `strings` plays is also the neighbour on the others' stages.
    _notes("violin", f"VSCO-2 violin, {_TONEJS}", "CC BY 3.0", _TRAINING),
    _notes("cello", "cello, Karoryfer and bigcat", "CC0", _TRAINING),
    _notes("sax-soprano sax-alto sax-baritone", "saxophones, Music Technology Group (UPF)", "CC BY 4.0", _TRAINING),
    _notes("flute-ixox", "Ixox Flute", "CC BY 4.0", _TRAINING),
    _notes("tuba voice-a", "tuba and voice, Karoryfer Samples", "CC0", _TRAINING),
    _notes("sax-tenor", "tenor saxophone, Music Technology Group (UPF)", "CC BY 4.0", _VALIDATION),
    _notes("upright-bass-arco", "bowed double bass, D. Smolken", "CC0", _VALIDATION),
    Source(("FluidR3_GM.sf2",), "FluidR3, Frank Wen", "MIT", _TRAINING),
    Source(("MuseScore_General_Full.sf2",), "MuseScore General, S. Christian Collins", "MIT", _BOTH),
    Source(("songs/pop909",), "POP909, Wang et al.", "MIT", _DEALT, ("piano",)),
    Source(("singing",), "HUST_Solfege, Huazhong University of Science and Technology", "MIT", _BOTH, ("voice",)),
    Source(("rooms/open",), "impulse responses, OpenAIR", "public domain or CC BY", _BOTH, _WITH_VOICE),
    Source(("noises/speech",), "LibriSpeech, Panayotov et al.", "CC BY 4.0", _DEALT, _WITH_VOICE),
    Source(("noises/everyday",), "ESC-10, Piczak", "CC BY 3.0", _DEALT),
    Source(
        ("noises/stage",),
        "stage noises, Jonathan Shaw, bennstir, LPHypeR, Erdie and others",
        "CC0, CC BY 3.0, public domain",
        _DEALT,
        _WITH_VOICE,
    ),
    Source(("kits",), "MuldjordKit, Lars Muldjord; Gogodze Phu, Karoryfer", "CC BY 4.0; CC0", _BOTH),
)


def sources_of(*presets: str) -> list[Source]:
    return [source for source in SOURCES if set(presets) & set(source.presets)]


def listed(*presets: str) -> list[dict[str, object]]:
    """For a manifest."""
    return [{"what": one.credit, "licence": one.licence, "roles": one.roles} for one in sources_of(*presets)]


def credit(*presets: str) -> str:
    """Of all that these presets are trained on, for the `source` array of a file that ships."""
    return "; ".join(f"{one.credit} ({one.licence})" for one in sources_of(*presets) if Role.TRAINING in one.roles)
