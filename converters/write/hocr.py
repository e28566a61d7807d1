"""hOCR 1.2, nested as Tesseract nests it, since that is what its readers expect."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree import ElementTree

from converters.write import Sheet, WriteOptions
from converters.write.markup import CREATOR, add, picture_outlines, regions_of_kind, whole_pixels, words_of
from converters.write.wording import source_name
from vectorize.model import Block, Drawing, Point, TextLine

SLOPED_BELOW = 10.0  # degrees; a line that is turned less than this has a sloping baseline and no text angle
_AREAS = {"header": "ocr_header", "footer": "ocr_footer", "table": "ocr_table", "label": "ocr_textfloat"}
_ROLES = {"title": "ocr_title", "caption": "ocr_caption"}
_CAPABILITIES = "ocr_page ocr_carea ocr_par ocr_line ocrx_word ocr_photo ocr_separator ocrp_poly ocrp_wconf"


def write_hocr(sheets: Sequence[Sheet], path: Path, options: WriteOptions) -> list[str]:
    root = ElementTree.Element("html", xmlns="http://www.w3.org/1999/xhtml")
    head, body = add(root, "head"), add(root, "body")
    add(head, "title", source_name(sheets[0]) if sheets else "")
    add(head, "meta", content="text/html; charset=utf-8").set("http-equiv", "Content-Type")
    add(head, "meta", name="ocr-system", content=CREATOR)
    add(head, "meta", name="ocr-capabilities", content=" ".join([_CAPABILITIES, *_AREAS.values(), *_ROLES.values()]))
    add(head, "meta", name="ocr-number-of-pages", content=len(sheets))
    for number, sheet in enumerate(sheets, 1):
        _add_page(body, sheet, number)
    ElementTree.indent(root, " ")
    # An HTML parser takes <span/> for a start tag, and </meta> for nothing.
    markup = ElementTree.tostring(root, "unicode", short_empty_elements=False).replace("></meta>", "/>")
    path.write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE html>\n{markup}\n', encoding="utf-8")
    return []


def _add_page(body: ElementTree.Element, sheet: Sheet, number: int) -> None:
    drawing, dpi = sheet.drawing, round(sheet.drawing.dpi)
    facts = f"bbox 0 0 {drawing.width} {drawing.height}; ppageno {sheet.page - 1}; scan_res {dpi} {dpi}"
    if sheet.source:
        # Properties have no escapes, so these two would end the name and start another property.
        name = source_name(sheet).replace('"', "%22").replace(";", "%3B")
        facts = f'image "{name}"; {facts}'
    page = add(body, "div", class_="ocr_page", id=f"page_{number}", title=facts)
    for index, block in enumerate(drawing.blocks, 1):
        _add_block(page, block, drawing, f"{number}_{index}")
    rules = [region.polygon for region in regions_of_kind(drawing.regions, "rule")]
    for kind, outlines in ("photo", picture_outlines(drawing)), ("separator", rules):
        for index, outline in enumerate(outlines, 1):
            add(page, "div", class_=f"ocr_{kind}", id=f"{kind}_{number}_{index}", title=_bbox(outline, drawing))


def _add_block(page: ElementTree.Element, block: Block, drawing: Drawing, key: str) -> None:
    box = _bbox([*block.polygon, *(point for line in block.lines for point in line.polygon)], drawing)
    area = add(page, "div", class_=_AREAS.get(block.kind, "ocr_carea"), id=f"block_{key}", title=box)
    if block.kind in _ROLES:
        area = add(area, "div", class_=_ROLES[block.kind], id=f"{block.kind}_{key}", title=box)
    paragraph = add(area, "p", class_="ocr_par", id=f"par_{key}", title=box)
    for row, line in enumerate(block.lines, 1):
        style = "writing-mode: vertical-rl" if line.vertical else None
        facts = _line_facts(line, drawing)
        span = add(paragraph, "span", class_="ocr_line", id=f"line_{key}_{row}", title=facts, style=style)
        for column, word in enumerate(words_of(line), 1):
            facts = f"{_bbox(word.polygon, drawing)}; x_wconf {round(100 * word.confidence)}"
            add(span, "span", word.text, class_="ocrx_word", id=f"word_{key}_{row}_{column}", title=facts)


def _line_facts(line: TextLine, drawing: Drawing) -> str:
    box, corners = _bbox(line.polygon, drawing), whole_pixels(line.polygon, drawing)
    (x0, y0), (x1, y1) = line.baseline
    if line.vertical:
        return box
    if abs((line.angle + 180) % 360 - 180) >= SLOPED_BELOW or x1 <= x0:
        outline = " ".join(f"{x} {y}" for x, y in corners)
        return f"{box}; textangle {round(line.angle) % 360}; poly {outline}"
    slope, left, bottom = (y1 - y0) / (x1 - x0), min(x for x, _ in corners), max(y for _, y in corners)
    return f"{box}; baseline {round(slope, 4) + 0.0:.4f} {round(y0 + slope * (left - x0) - bottom)}"


def _bbox(points: Iterable[Point], drawing: Drawing) -> str:
    xs, ys = zip(*whole_pixels(points, drawing), strict=True)
    return f"bbox {min(xs)} {min(ys)} {max(xs)} {max(ys)}"
