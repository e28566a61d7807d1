"""Draw bracket.tif, the example scan: a dimensioned part as a worn photocopy.

python examples/draw_bracket.py bracket.tif
"""

import math
import sys

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

DPI, FINE = 300, 2  # drawn at twice the resolution, then reduced
SHEET_MM = 210, 148
PER_MM = DPI * FINE / 25.4
THICK, THIN = 0.6, 0.27
CENTRE, HIDDEN = (9, 1.4, 0.8, 1.4), (3, 1.3)
Point = tuple[float, float]


class Board:
    """A drawing board in millimetres, y down."""

    def __init__(self) -> None:
        self.image = Image.new("L", (round(SHEET_MM[0] * PER_MM), round(SHEET_MM[1] * PER_MM)), 255)
        self.pen = ImageDraw.Draw(self.image)

    def stroke(self, points: list[Point], width: float = THICK, pattern: tuple[float, ...] = ()) -> None:
        path = np.array(points, float)
        along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
        at = np.arange(0, along[-1], 0.02)
        if pattern:
            at = at[np.searchsorted(np.cumsum(pattern), at % sum(pattern)) % 2 == 0]
        for x, y in zip(np.interp(at, along, path[:, 0]), np.interp(at, along, path[:, 1]), strict=True):
            self.pen.circle((x * PER_MM, y * PER_MM), width * PER_MM / 2, fill=0)

    def text(self, words: str, middle: Point, size: float = 4.2, angle: float = 0) -> None:
        font = ImageFont.load_default(size * PER_MM)
        side = round(font.getlength(words) + size * PER_MM)
        label = Image.new("L", (side, side))
        ImageDraw.Draw(label).text((side / 2, side / 2), words, 255, font, anchor="mm")
        self.image.paste(0, tuple(round(v * PER_MM - side / 2) for v in middle), label.rotate(angle))

    def arrow(self, tip: Point, tail: Point) -> None:
        back = np.subtract(tail, tip) / math.dist(tip, tail)
        barbs = [tip + 3 * back + side * back[::-1] * (-1, 1) for side in (-0.55, 0.55)]
        self.pen.polygon([tuple(np.multiply(point, PER_MM)) for point in (tip, *barbs)], fill=0)

    def dimension(self, a: Point, b: Point, *, x: float | None = None, y: float | None = None) -> None:
        """Between two points, on the vertical line at `x` or the horizontal line at `y`."""
        feet = [(x or point[0], y or point[1]) for point in (a, b)]
        for point, foot in zip((a, b), feet, strict=True):
            out = np.subtract(foot, point) / math.dist(foot, point)
            self.stroke([point + 1.5 * out, foot + 2 * out], THIN)
        self.stroke(feet, THIN)
        self.arrow(*feet)
        self.arrow(*feet[::-1])
        middle = np.mean(feet, axis=0) - ((2.8, 0) if x else (0, 2.8))
        self.text(f"{math.dist(*feet):.0f}", tuple(middle), angle=90 if x else 0)


def arc(x: float, y: float, radius: float, start: float = 0, end: float = 360) -> list[Point]:
    return [(x + radius * math.cos(t), y - radius * math.sin(t)) for t in np.radians(np.linspace(start, end, 180))]


def box(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]


def draw_front_view(board: Board) -> None:
    board.stroke([*arc(62, 54, 30, 90, 270), *arc(114, 76, 8, 270, 360), (122, 40), (106, 24), (62, 24)])
    board.stroke(arc(62, 54, 12))
    board.stroke(arc(62, 54, 21), THIN, CENTRE)
    for turn in np.radians([45, 135, 225, 315]):
        board.stroke(arc(62 + 21 * math.cos(turn), 54 + 21 * math.sin(turn), 3))
    board.stroke([*arc(104, 48, 5, 0, 180), *arc(104, 68, 5, 180, 360), (109, 48)])
    board.stroke([(27, 54), (92, 54)], THIN, CENTRE)
    board.stroke([(62, 20), (62, 80)], THIN, CENTRE)
    board.dimension((32, 58), (122, 78), y=100)
    board.dimension((58, 24), (58, 84), x=20)
    board.text("4 HOLES M6", (96, 15))


def draw_section(board: Board) -> None:
    board.stroke(box(150, 24, 170, 84))
    for top, bottom in (24, 42), (66, 84):
        board.stroke(box(150, top, 170, bottom))
        for start in np.arange(150 - 18 + 1.5, 170, 3.5):
            low, high = max(start, 150), min(start + 18, 170)
            board.stroke([(low, bottom - (low - start)), (high, bottom - (high - start))], THIN)
    board.stroke([(145, 54), (176, 54)], THIN, CENTRE)
    board.dimension((170, 42), (170, 66), x=186)
    board.dimension((150, 84), (170, 84), y=100)
    board.text("SECTION A-A", (160, 15))


def draw_plan_and_title(board: Board) -> None:
    board.stroke(box(32, 112, 122, 132))
    for x in 50, 74, 99, 109:
        board.stroke([(x, 112), (x, 132)], THIN, HIDDEN)
    board.stroke(box(6, 6, 204, 142))
    board.stroke([(136, 142), (136, 118), (204, 118)])
    board.stroke([(136, 131), (204, 131)], THIN)
    board.stroke([(170, 131), (170, 142)], THIN)
    board.text("BEARING BRACKET", (170, 124.5), 6)
    board.text("Steel S235", (153, 136.5))
    board.text("Scale 1:1", (187, 136.5))


def photocopy(image: Image.Image) -> Image.Image:
    """Skewed, with ragged edges and specks."""
    rng = np.random.default_rng(7)
    grey = np.asarray(image.rotate(0.8, Image.Resampling.BILINEAR, fillcolor=255).reduce(FINE), np.float32)
    paper = cv2.GaussianBlur(grey, (0, 0), 0.7) + rng.normal(0, 20, grey.shape) > 128
    paper &= cv2.dilate((rng.random(grey.shape) < 6e-5).astype(np.uint8), np.ones((2, 2), np.uint8)) == 0
    return Image.fromarray(paper)


if __name__ == "__main__":
    board = Board()
    draw_front_view(board)
    draw_section(board)
    draw_plan_and_title(board)
    photocopy(board.image).save(sys.argv[1], dpi=(DPI, DPI), compression="group4")
