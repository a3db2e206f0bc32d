"""Basic Pitch 0.4.0 (Spotify), the offline peer, on its ONNX model and one thread.

pip install --no-deps basic-pitch==0.4.0 && pip install onnxruntime librosa resampy pretty_midi
"""

import contextlib
import io
import logging
from functools import cache
from pathlib import Path
from typing import Any

from notewire.core.notes import Note


@cache
def basic_pitch_model() -> Any:
    logging.disable(logging.WARNING)  # it lists every runtime that is not installed
    import onnxruntime
    from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
    from basic_pitch.inference import Model

    path = build_icassp_2022_model_path(FilenameSuffix.onnx)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model = Model(path)
    model.model = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    return model


def basic_pitch(path: Path) -> list[Note]:
    """With its default settings."""
    model = basic_pitch_model()
    from basic_pitch.inference import predict

    with contextlib.redirect_stdout(io.StringIO()):
        events = predict(path, model)[2]
    return [Note(on, off, int(pitch), round(127 * float(level)), on) for on, off, pitch, level, _ in events]
