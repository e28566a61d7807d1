"""What to tell the user about a poor result."""

from collections.abc import Sequence

from vectorize.model import Block, Entity
from vectorize.options import Options

POORLY_EXPLAINED = 0.95
POORLY_UNDERSTOOD = 0.6
SMALL_LETTERING_PX, LEAST_SMALL_STRINGS, SMALL_SHARE = 8, 8, 0.25
BEYOND_SHEET = "those round the sheet count too, so use --crop or --corners to check the sheet alone"
HIDDEN_MEANINGS = {"RULING": "the paper's ruling", "FOLDS": "a fold", "SURROUNDINGS": "the table round the sheet"}


def advise(explained: float, understood: float, hidden: Sequence[Entity], options: Options, mode: str) -> list[str]:
    """Warnings that say what to try. `mode` is the raster's."""
    warnings, layers = [], {entity.layer for entity in hidden}
    if explained < POORLY_EXPLAINED:
        remedy = BEYOND_SHEET if "SURROUNDINGS" in layers else _against_loss(options, mode)
        warnings.append(f"{1 - explained:.0%} of the lines in the scan are missing: {remedy}")
    if understood < POORLY_UNDERSTOOD * explained:
        scan = "in grey" if mode == "bilevel" else "at a higher resolution"
        warnings.append(
            f"only {understood:.0%} of the ink became lines, arcs and text, and the rest is kept as outlines: "
            f"scan {scan}, or use --profile outline if the sheet is not line work"
        )
    warnings += [
        f"what looks like {meaning} is on the layer {layer}, which is off; --threshold sauvola keeps it in the drawing"
        for layer, meaning in HIDDEN_MEANINGS.items()
        if layer in layers
    ]
    return warnings


def advise_on_lettering(blocks: Sequence[Block]) -> list[str]:
    """A warning if a good part of the strings were too small to read. The blocks are in the scan's pixels."""
    lines = [line for block in blocks for line in block.lines]
    small = sum(not line.text and line.height < SMALL_LETTERING_PX for line in lines)
    if small < max(LEAST_SMALL_STRINGS, SMALL_SHARE * len(lines)):
        return []
    return [
        f"{small:,} strings are under {SMALL_LETTERING_PX} pixels high and were not read: scan at a higher resolution"
    ]


def _against_loss(options: Options, mode: str) -> str:
    if options.threshold != "auto" and mode != "bilevel":
        return f"leave out --threshold {options.threshold}"
    if mode == "bilevel":
        return "scan in grey, or use --crop to leave out a dark border"
    return (
        "try --threshold sauvola or --colors 1, use --crop to leave out the surroundings, or scan again in even light"
    )
