"""The order of channels in Ogg Vorbis and Opus, which store three to eight of them as loudspeakers in a cinema.

Encoders move a WAV file's channels into that order (Vorbis I, section 4.3.9; RFC 7845, section 5.1.1.2), and FFmpeg
moves them back. libsndfile does neither, so what it wrote itself was never moved.
"""

import re

HEADERS = 4096  # bytes at the start of a file, which hold the codec's header and the encoder's name
_STORED_AT = {  # by the number of channels: where each of a WAV file's is stored
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}
_OPUS_FAMILY_AT = 18  # bytes into OpusHead
_VORBIS_FAMILY = b"\x01"  # Opus's other mapping families leave the order alone
_BY_LIBSNDFILE = re.compile(rb"ENCODER=[^\0]*libsndfile|libopus [^\0]*\0{4}")  # in Opus, it alone writes no tags


def recorded_order(headers: bytes, channels: int, *, by_ffmpeg: bool) -> list[int] | None:
    """The decoded columns in the order in which they were recorded, or None if they are in it already."""
    if not headers.startswith(b"OggS") or (stored_at := _STORED_AT.get(channels)) is None:
        return None
    if (opus := headers.find(b"OpusHead")) >= 0:
        if not headers.startswith(_VORBIS_FAMILY, opus + _OPUS_FAMILY_AT):
            return None
    elif b"\x01vorbis" not in headers:
        return None
    if _BY_LIBSNDFILE.search(headers) and b"Lavf" not in headers:
        return [stored_at.index(column) for column in range(channels)] if by_ffmpeg else None
    return None if by_ffmpeg else stored_at
