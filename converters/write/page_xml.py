"""PAGE XML in the schema of 2019-07-15."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely

from converters.write import Sheet, WriteOptions
from converters.write.markup import CREATOR, add, picture_outlines, regions_of_kind, whole_pixels, words_of
from converters.write.wording import source_name
from vectorize.model import Drawing, Point, Ring, Table, TextLine

NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
_TYPES = {"title": "heading", "label": "floating", "table": "other"}  # the other kinds have the same name in PAGE


def write_page_xml(sheets: Sequence[Sheet], path: Path, options: WriteOptions) -> list[str]:
    (sheet,) = sheets
    drawing, root = sheet.drawing, ElementTree.Element("PcGts", xmlns=NAMESPACE)
    metadata, now = add(root, "Metadata"), datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    for tag, text in ("Creator", CREATOR), ("Created", now), ("LastChange", now):
        add(metadata, tag, text)
    page = add(
        root,
        "Page",
        imageFilename=source_name(sheet),
        imageWidth=drawing.width,
        imageHeight=drawing.height,
        imageXResolution=f"{drawing.dpi:g}",
        imageYResolution=f"{drawing.dpi:g}",
        imageResolutionUnit="PPI",
        orientation=_angle(drawing.skew + drawing.orientation),
    )
    _Page(page, drawing).fill()
    ElementTree.indent(root, " ")
    ElementTree.ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
    return []


class _Page:
    def __init__(self, element: ElementTree.Element, drawing: Drawing) -> None:
        self._page, self._drawing = element, drawing
        self._in_cell: dict[tuple[int, int], list[TextLine]] = defaultdict(list)

    def fill(self) -> None:
        drawing = self._drawing
        reading_order = add(self._page, "ReadingOrder")
        order = self._add_blocks()
        for number, table in enumerate(drawing.tables):
            self._add_table(table, number)
            order.append(f"table{number}")
        self._add_unruled_tables()
        rules = [region.polygon for region in regions_of_kind(drawing.regions, "rule")]
        for kind, outlines in ("Image", picture_outlines(drawing)), ("Separator", rules):
            for number, outline in enumerate(outlines):
                self._outlined(self._page, f"{kind}Region", f"{kind.lower()}{number}", outline)
        group = add(reading_order, "OrderedGroup", id="order")
        for index, key in enumerate(dict.fromkeys(order)):
            add(group, "RegionRefIndexed", index=index, regionRef=key)
        if not order:
            self._page.remove(reading_order)

    def _add_blocks(self) -> list[str]:
        """Adds the text that is in no table's cell. Returns the ids of blocks and tables in reading order."""
        tables = self._drawing.tables
        cells = [(number, index) for number, table in enumerate(tables) for index in range(len(table.cells))]
        tree = shapely.STRtree([shapely.Polygon(tables[number].cells[index].polygon) for number, index in cells])
        order = []
        for number, block in enumerate(self._drawing.blocks):
            free = []
            for line in block.lines:
                if len(found := tree.query(_middle(line.polygon), "intersects")):
                    self._in_cell[cells[found.min()]].append(line)
                    order.append(f"table{cells[found.min()][0]}")
                else:
                    free.append(line)
            if free or not block.lines:
                order.append(f"block{number}")
                kind = _TYPES.get(block.kind, block.kind)
                custom = f"structure {{type:{block.kind};}}" if kind != block.kind else None
                region = self._outlined(self._page, "TextRegion", order[-1], block.polygon, type=kind, custom=custom)
                self._add_lines(region, free)
        return order

    def _add_table(self, table: Table, number: int) -> None:
        key = f"table{number}"
        region = self._outlined(self._page, "TableRegion", key, table.polygon, rows=table.rows, columns=table.columns)
        for index, cell in enumerate(table.cells):
            element = self._outlined(region, "TextRegion", f"{key}_cell{index}", cell.polygon)
            spans = {"rowSpan": cell.row_span, "colSpan": cell.column_span}
            add(add(element, "Roles"), "TableCellRole", None, rowIndex=cell.row, columnIndex=cell.column, **spans)
            self._add_lines(element, self._in_cell[number, index], cell.text)

    def _add_unruled_tables(self) -> None:
        """Regions that are classed as tables but have no cells take in their blocks."""
        known = shapely.STRtree([shapely.Polygon(table.polygon) for table in self._drawing.tables])
        blocks = {element.get("id"): element for element in self._page}
        for number, region in enumerate(regions_of_kind(self._drawing.regions, "table")):
            if not len(known.query(_middle(region.polygon), "intersects")):
                element = self._outlined(self._page, "TableRegion", f"unruled{number}", region.polygon)
                for index in region.blocks:
                    if (block := blocks.pop(f"block{index}", None)) is not None:
                        self._page.remove(block)
                        element.append(block)

    def _add_lines(self, region: ElementTree.Element, lines: Sequence[TextLine], fallback: str = "") -> None:
        if lines:
            region.set("orientation", _angle(0.0 if lines[0].vertical else lines[0].angle))
            region.set("readingDirection", "top-to-bottom" if lines[0].vertical else "left-to-right")
        for row, line in enumerate(lines):
            key = f"{region.get('id')}_line{row}"
            element = self._outlined(region, "TextLine", key, line.polygon)
            add(element, "Baseline", points=self._points(line.baseline))
            for column, word in enumerate(words_of(line)):
                _add_text(
                    self._outlined(element, "Word", f"{key}_word{column}", word.polygon), word.text, word.confidence
                )
            _add_text(element, line.text, line.confidence)
        _add_text(region, "\n".join(line.text for line in lines).strip("\n") or fallback)

    def _outlined(
        self, parent: ElementTree.Element, tag: str, key: str, ring: Ring, **more: object
    ) -> ElementTree.Element:
        element = add(parent, tag, None, id=key, **more)
        add(element, "Coords", points=self._points(ring))
        return element

    def _points(self, points: Iterable[Point]) -> str:
        return " ".join(f"{x},{y}" for x, y in whole_pixels(points, self._drawing))


def _add_text(parent: ElementTree.Element, text: str, confidence: float | None = None) -> None:
    if text:
        share = None if confidence is None else f"{min(max(confidence, 0), 1):.3f}"
        add(add(parent, "TextEquiv", conf=share), "Unicode", text)


def _middle(ring: Ring) -> shapely.Point:
    return shapely.Point(np.mean(ring, axis=0))


def _angle(degrees: float) -> str:
    """The clockwise turn that corrects this counter-clockwise one, above -180 and up to 180."""
    return f"{round(180 - (180 - round(degrees, 2)) % 360, 2):g}"
