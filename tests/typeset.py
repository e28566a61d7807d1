"""Text pages with known lines, for the layout tests."""

import random

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from vectorize.model import TextLine, Word

WORDS = (  # noqa: SIM905
    "the old mill stands beside a weir that holds back half of this river and its wheel drove both stones until "
    "floods broke the shaft in late autumn when builders had just lifted new oak beams to their place on brick piers"
).split()


class Page:
    """`lines` holds the box of each line, in the order in which they were set."""

    def __init__(self, width=1240, height=1500, seed=0, font=ImageFont.load_default):
        self.image = Image.new("L", (width, height), 255)
        self.draw = ImageDraw.Draw(self.image)
        self.random, self.font, self.lines = random.Random(seed), font, []

    def line(self, x, y, text, size=22, width=None, bold=0):
        """Set one line on the baseline y, justified if a width is given."""
        font, words, start = self.font(size), text.split(), x
        space = font.getlength(" ") * 1.2
        if width and len(words) > 1:
            space = (width - sum(map(font.getlength, words))) / (len(words) - 1)
        for word in words:
            self.draw.text((x, y), word, 0, font, "ls", stroke_width=bold)
            x += font.getlength(word) + space
        self.lines.append((start, y - 0.7 * size, x - space, y))

    def paragraph(self, x, y, width, count, size=22, justified=False, indent=0, leading=1.35):
        """Returns the baseline that follows it."""
        font = self.font(size)
        for index in range(count):
            inset, last = indent * (index == 0), index == count - 1
            room, words = (width - inset) * (0.6 if last else 1), [self.random.choice(WORDS)]
            while font.getlength(" ".join(longer := [*words, self.random.choice(WORDS)])) * 1.04 < room:
                words = longer
            self.line(x + inset, y, " ".join(words), size, width - inset if justified and not last else None)
            y += leading * size
        return y

    def paste(self, x, y, pixels):
        self.image.paste(Image.fromarray(pixels), (x, y))

    def pixels(self):
        return np.array(self.image)

    def turned(self, degrees):
        """The pixels turned counter-clockwise, and the matrix that takes the page's points to them."""
        width, height = self.image.size
        matrix = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
        size = np.abs(matrix[:, :2]) @ (width, height)
        matrix[:, 2] += (size - (width, height)) / 2
        return cv2.warpAffine(self.pixels(), matrix, size.astype(int).tolist(), borderValue=255), matrix

    def numbers(self, drawing, matrix=None):
        """For each line found, in reading order, the numbers of the lines set whose middle it holds."""
        middles = np.array([((left + right) / 2, (top + bottom) / 2) for left, top, right, bottom in self.lines])
        if matrix is not None:
            middles = middles @ matrix[:, :2].T + matrix[:, 2]
        return [
            [n for n, point in enumerate(middles) if cv2.pointPolygonTest(np.float32(line.polygon), point, False) > 0]
            for block in drawing.blocks
            for line in block.lines
        ]


def photograph(width, height, seed=0):
    """Smooth shapes in every tone."""
    noise = np.random.default_rng(seed).uniform(20, 225, (height // 45 + 2, width // 45 + 2))
    return cv2.resize(noise, (width, height), interpolation=cv2.INTER_CUBIC).clip(10, 230).astype(np.uint8)


def halftone(grey, period=6):
    y, x = np.indices(grey.shape) * (2 * np.pi / period / np.sqrt(2))
    return np.where(grey > 127.5 + 63 * (np.cos(x + y) + np.cos(x - y)), 255, 0).astype(np.uint8)


def text_line(x, y, text, height=10.0, length=None):
    """A line as the text stage would report it, on the baseline y."""
    end = x + (length or 0.7 * height * len(text))
    ring = ((x, y - height), (end, y - height), (end, y), (x, y))
    return TextLine(text, ring, 0.0, 1.0, ((x, y), (end, y)), height, tuple(Word(w, ring, 1.0) for w in text.split()))
