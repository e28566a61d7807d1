"""Apply edits in order, then mend all that depends on what they changed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from vectorize.check.faults import group_doubts
from vectorize.edits import actions
from vectorize.edits.actions import Edit, Unmatched
from vectorize.edits.places import Draft, as_boxes, lie_in, misfits
from vectorize.edits.refresh import relabel, with_lines, with_structure
from vectorize.edits.strings import Wording, find_wordings, put_away, retype, wording_at, wording_in
from vectorize.edits.strokes import stroke_through, usual_style, with_end_moved
from vectorize.geometry.entities import Box, bounds, polygon
from vectorize.model import Block, Dimension, Doubt, Drawing, Entity, Region, Stroke, Text, TextLine
from vectorize.model.drawing import SizeWarning
from vectorize.options import MM_PER_UNIT
from vectorize.recognize.scale import find_scale


def apply_edits(drawing: Drawing, edits: Mapping[str, Edit]) -> Drawing:
    """The corrected drawing. An edit that matches nothing changes nothing, and adds a warning.

    Args:
        drawing: As the pipeline returns it.
        edits: In order, each under the name by which a warning calls it.
    """
    if not edits:
        return drawing
    editor, warnings = _Editor(drawing), []
    for name, edit in edits.items():
        try:
            editor.apply(edit)
        except Unmatched as reason:
            warnings.append(f"{name} no longer matches: {reason}")
    drawing = editor.finish()
    return replace(drawing, warnings=(*drawing.warnings, *warnings))


def box_round(doubts: Sequence[Doubt]) -> Box:
    lefts, tops, rights, bottoms = zip(*(doubt.box for doubt in doubts), strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


class _Editor:
    def __init__(self, drawing: Drawing) -> None:
        self.drawing, self.draft = drawing, Draft(drawing)
        self.wordings = find_wordings(self.draft.entities, drawing.blocks)
        self.faults = group_doubts(drawing.doubts)
        self.fault_boxes = as_boxes(map(box_round, self.faults))
        self.settled: set[int] = set()
        self.vouched: list[Box] = []  # where a person has looked, so that no new doubt is raised
        self.added: list[Wording] = []
        self.pixel_size: float | None = None
        self.named: list[tuple[Wording, actions.SetName]] = []

    def apply(self, edit: Edit) -> None:
        match edit:
            case actions.SetText():
                self._set_text(edit)
            case actions.SetName():
                lines = {line for block in self.drawing.blocks for line in block.lines}
                listed = [wording for wording in self.wordings if (wording.first or wording.line) in lines]
                if not (wording := wording_at([*listed, *self.added], self.draft, edit.at)):
                    raise Unmatched("there is no string there")
                self.named.append((wording, edit))
            case actions.DrawLine():
                strokes = [e for e in self.draft.entities.values() if isinstance(e, Stroke)]
                style = usual_style([stroke for stroke in strokes if stroke.layer == edit.layer])
                style = style or usual_style(strokes) | {"layer": edit.layer, "pattern": ()}
                line = stroke_through(edit.through, style)
                self.draft.add(line)
                self._settle(bounds(line))
            case actions.SetScale():
                self._set_scale(edit)
            case actions.Tick():
                values = as_boxes(bounds(e.text) for e in self.draft.entities.values() if isinstance(e, Dimension))
                self.vouched.append(edit.box)
                if not self._settle(edit.box) and not (misfits(values, edit.box) <= 1).any():
                    raise Unmatched("there is no such doubt")
            case _:
                self._change(edit)

    def _set_text(self, edit: actions.SetText) -> None:
        draft = self.draft
        wording = wording_at([*self.wordings, *self.added], draft, edit.at)
        traced = [number for number in draft.select(edit)[0] if not isinstance(draft.entities[number], Dimension)]
        if traced and not (wording and any(isinstance(draft.entities.get(n), Dimension) for n, _ in wording.texts)):
            self.added.append(wording := wording_in(draft.box_round(traced)))
        if not wording:
            raise Unmatched("there is no string there")
        for number in traced:
            self._settle(bounds(draft.entities[number]))
            put_away(draft, number)
            if isinstance(draft.entities[number], Text):
                del draft.entities[number]
        for other in self.wordings:
            other.outline = None if other.outline in traced else other.outline
        relabel(draft, wording.line, edit.text)
        retype(wording, draft, edit.text, edit.angle)
        self._settle(bounds(polygon(wording.line.polygon)))
        self.vouched += [bounds(text) for _, text in wording.texts]

    def _change(self, edit: actions.Delete | actions.SetLayer | actions.Join | actions.MoveEnd) -> None:
        draft = self.draft
        numbers, missing = draft.select(edit)
        shortfall = Unmatched(f"{missing} of its {len(edit.picks)} entities cannot be found")
        if not numbers:
            raise Unmatched("nothing lies wholly in its box" if edit.box else "what it picks cannot be found")
        if isinstance(edit, actions.Delete):
            for number in numbers:
                self._settle(bounds(draft.entities.pop(number)))
            if edit.box:
                self.settled.update(lie_in(self.fault_boxes, edit.box).nonzero()[0].tolist())
        elif isinstance(edit, actions.SetLayer):
            for number in numbers:
                draft.put(number, _on_layer(draft.entities[number], edit.layer))
        elif isinstance(edit, actions.MoveEnd):
            draft.put(numbers[0], with_end_moved(draft.entities[numbers[0]], edit.end, edit.to))
        elif not missing:  # or the new stroke would lie over pieces that stay
            strokes = {n: entity for n in numbers if isinstance(entity := draft.entities[n], Stroke)}
            if not strokes:
                raise Unmatched("there is no stroke to join")
            first, *others = strokes
            draft.put(first, stroke_through(edit.through, usual_style([*strokes.values()]), closed=edit.closed))
            for number in others:
                del draft.entities[number]
        if missing:
            raise shortfall

    def _settle(self, box: Box) -> bool:
        """Take the fault that is most like the box as dealt with, if one is like it."""
        unlike = misfits(self.fault_boxes, box)
        if found := bool(len(unlike) and unlike.min() <= 1):
            self.settled.add(int(unlike.argmin()))
        return found

    def _set_scale(self, edit: actions.SetScale) -> None:
        placement = self.drawing.placement
        if placement.georeferenced:
            raise Unmatched("a georeferenced sheet has its scale from the map")
        length = edit.length * MM_PER_UNIT[edit.units or placement.units] / MM_PER_UNIT[placement.units]
        self.pixel_size = length / math.dist(*edit.through)

    def finish(self) -> Drawing:
        retyped: dict[TextLine, TextLine | None] = {}
        for wording in (*self.wordings, *self.added):
            shown = [wording.outline, *(number for number, text in wording.texts if text.text)]
            if not any(number in self.draft.entities for number in shown):
                if wording.line.text:
                    relabel(self.draft, wording.line, "")
                retyped[wording.first or wording.line] = None
            elif wording.first:
                retyped[wording.first] = wording.line
        settled = {doubt for index in self.settled for doubt in self.faults[index]}
        blocks = [Block("label", new.first.polygon, (new.first,)) for new in self.added if new.first]
        regions = [Region("text", b.polygon, blocks=(i,)) for i, b in enumerate(blocks, len(self.drawing.blocks))]
        drawing = replace(
            self.drawing,
            blocks=(*self.drawing.blocks, *blocks),
            regions=(*self.drawing.regions, *regions),
            entities=self.draft.on_layers(hidden=False),
            hidden=self.draft.on_layers(hidden=True),
            doubts=tuple(doubt for doubt in self.drawing.doubts if doubt not in settled),
        )
        if (drawing.entities, drawing.hidden) != (self.drawing.entities, self.drawing.hidden):
            drawing = with_structure(with_lines(drawing, retyped), self.drawing)
            drawing = _with_agreement(drawing, self.drawing, self.vouched)
        for wording, edit in self.named:
            drawing = replace(drawing, blocks=tuple(_named(block, wording.line, edit) for block in drawing.blocks))
        return _scaled(replace(drawing, scale=None), self.pixel_size) if self.pixel_size else drawing


def _named(block: Block, line: TextLine, edit: actions.SetName) -> Block:
    """With the name on that line, or on the block in its place."""
    own = [each.polygon == line.polygon for each in block.lines]
    if not any(own):
        return block
    of_line, of_block = ("", edit.name.strip()) if edit.block else (edit.name.strip(), "")
    lines = tuple(replace(each, name=of_line) if is_it else each for each, is_it in zip(block.lines, own, strict=True))
    return replace(block, lines=lines, name=of_block if edit.block else block.name)


def _on_layer(entity: Entity, layer: str) -> Entity:
    if isinstance(entity, Dimension):
        parts = tuple(replace(part, layer=layer) for part in entity.parts)
        entity = replace(entity, parts=parts, text=replace(entity.text, layer=layer))
    return replace(entity, layer=layer)


def _with_agreement(drawing: Drawing, before: Drawing, vouched: Sequence[Box]) -> Drawing:
    """With the scale that the dimensions now give, if it was asked for, and doubts on those that contradict it."""
    if drawing.placement.georeferenced or not any(isinstance(entity, Dimension) for entity in before.entities):
        return drawing
    report = find_scale(drawing.entities, drawing.placement.units)
    doubts = []
    for dimension in (drawing.entities[index] for index in report.disagreeing):
        assert isinstance(dimension, Dimension) and report.units_per_pixel
        box, name = bounds(dimension.text), f"dimension {dimension.text.text}"
        if not (misfits(as_boxes(vouched), box) <= 1).any():
            doubts.append(Doubt("dimension", box, f"{name} measures {dimension.measured * report.units_per_pixel:.4g}"))
    drawing = replace(drawing, doubts=(*doubts, *(doubt for doubt in drawing.doubts if doubt.kind != "dimension")))
    if drawing.scale is None:
        return drawing
    if not report.units_per_pixel:  # the size that was found stands
        return replace(drawing, scale=replace(drawing.scale, agreeing=report.agreeing, disagreeing=()))
    return _scaled(replace(drawing, scale=report), report.units_per_pixel)


def _scaled(drawing: Drawing, pixel_size: float) -> Drawing:
    factor = pixel_size / drawing.placement.pixel_size
    a, b, c, d, e, f = (factor * term for term in drawing.placement.matrix)
    return replace(
        drawing,
        placement=replace(drawing.placement, matrix=(a, b, c, d, e, f)),
        warnings=tuple(warning for warning in drawing.warnings if not isinstance(warning, SizeWarning)),
    )
