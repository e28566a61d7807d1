"""The text recogniser: an ONNX model in PaddleOCR's form, run by onnxruntime."""

import functools
import itertools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vectorize.core.arrays import Bytes, Floats
from vectorize.errors import OptionError
from vectorize.options import Options
from vectorize.text.network import bundled_model, open_session, run_session

DEFAULT_MODEL = "PP-OCRv6_rec_small.onnx"
DEFAULT_ROWS = 48
ALTERNATIVES, LEAST_ODDS = 5, 1e-4  # that are kept of each character, and their chance over the likeliest
DIAMETER_SIGNS = "Øø⌀∅Φφϕ"


@dataclass(frozen=True)
class Character:
    text: str
    place: float
    """The column of the image at which it was seen."""
    confidence: float
    chances: dict[str, float]
    """Of the likeliest characters at that place. Those of all diameter signs are summed under Ø."""
    disputed: bool = False
    """Whether readings differ on its word, or the word does not account for its ink."""
    support: float = 1.0
    """From 0 to 1: how well the readings of its word agree."""
    is_sound: bool = True
    """Whether nothing but a lack of support stands against its word."""


class Recogniser:
    def __init__(self, model: Path) -> None:
        self._session = open_session(model)
        inputs, classes = self._session.get_inputs(), self._session.get_outputs()[0].shape
        if len(inputs) != 1 or len(inputs[0].shape) != 4 or inputs[0].shape[1] != 3 or len(classes) != 3:
            raise OptionError(f"{model}: not a text recogniser, which takes one image of shape (1, 3, rows, columns)")
        self.model = model
        self.rows: int = inputs[0].shape[2] if isinstance(inputs[0].shape[2], int) else DEFAULT_ROWS
        self._alphabet = ["", *self._characters(model), " "]
        if isinstance(classes[2], int) and len(self._alphabet) - classes[2] not in (0, 1):
            raise OptionError(f"{model}: its alphabet does not match its {classes[2]} outputs")
        self._diameters = [i for i, text in enumerate(self._alphabet) if text and text in DIAMETER_SIGNS]

    def _characters(self, model: Path) -> list[str]:
        listed = self._session.get_modelmeta().custom_metadata_map.get("character")
        if listed is None:
            try:
                listed = model.with_suffix(".txt").read_text("utf-8")
            except (OSError, UnicodeError) as error:
                raise OptionError(f"{model}: no alphabet in its metadata or in {model.stem}.txt beside it") from error
        return listed.removesuffix("\n").split("\n")

    def read(self, darkness: Bytes) -> list[Character]:
        """Read an upright line of `rows` rows, in which paper is 0."""
        steps = run_session(self._session, darkness)
        best = steps.argmax(axis=1)
        characters = []
        edges = [0, *(np.flatnonzero(best[1:] != best[:-1]) + 1).tolist(), len(best)]
        for first, last in itertools.pairwise(edges):
            if index := best[first]:
                place = (first + last) / 2 * darkness.shape[1] / len(best)
                step = steps[first + steps[first:last, index].argmax()]
                characters.append(Character(self._alphabet[index], place, float(step[index]), self._chances(step)))
        return characters

    def _chances(self, step: Floats) -> dict[str, float]:
        likely = np.flatnonzero(step > LEAST_ODDS * step.max())
        chances = {self._alphabet[i]: float(step[i]) for i in likely[np.argsort(-step[likely])[:ALTERNATIVES]]}
        return chances | {"Ø": float(step[self._diameters].sum())}


def recogniser_for(options: Options) -> Recogniser:
    return load_recogniser(None if options.ocr_model is None else os.fspath(options.ocr_model))


@functools.lru_cache(maxsize=2)
def load_recogniser(model: str | None) -> Recogniser:
    """The given model, or the one that comes with rapidocr."""
    if model is not None and not Path(model).is_file():
        raise OptionError(f"{model}: no such recogniser model")
    return Recogniser(bundled_model(DEFAULT_MODEL) if model is None else Path(model))
