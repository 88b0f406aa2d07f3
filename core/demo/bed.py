"""The bare, sunlit bed: stones drawn one by one from the local grain-size distribution, on a sandy matrix."""

import cv2
import numpy as np
from scipy.special import ndtr

from .grid import NODE_STEP, PIXEL_SIZE, SUN_SLOPE, NodeWindow, blend, blur, ramp, to_pixels, trim
from .noise import Noise, scramble, to_unit
from .stones import CLASS_WIDTH, DOT_SIZE, SHAPES, SUPERSAMPLING, SizeClass, carve_stones

STONE_REACH = 96  # pixels round a window in which the grain size must be known, for stones that reach into it
_SORTING = 1.0  # standard deviation of log2 grain size
_NODE_DOTS = NODE_STEP * SUPERSAMPLING
# Share and colour of each rock type. Every size draws on all of them, and sand is their mean.
_LITHOLOGY = (
    (0.42, (158, 154, 146)),  # grey limestone
    (0.22, (170, 158, 139)),  # sandstone
    (0.14, (126, 126, 126)),  # greywacke
    (0.12, (188, 184, 174)),  # granite
    (0.06, (156, 136, 119)),  # iron-stained
    (0.04, (208, 205, 196)),  # quartz
)
_PALETTE_SIZE = 256  # one byte
# Coarse beds hide more of themselves in shade. Undoing that keeps brightness from giving the class away.
_GAIN_BY_LOG2_D50 = ((2, 4, 5, 6, 7, 8, 9), (1.0, 1.01, 1.02, 1.025, 1.035, 1.055, 1.065))


class BedPainter:
    def __init__(self, noise: Noise) -> None:
        self._noise = noise
        rng = noise.generator("stones")
        self._library = carve_stones(rng)
        shares, colours = zip(*_LITHOLOGY)
        rock_types = np.searchsorted(np.cumsum(shares), (np.arange(_PALETTE_SIZE) + 0.5) / _PALETTE_SIZE)
        palette = np.array(colours)[rock_types] * rng.normal(1, 0.05, (_PALETTE_SIZE, 1))
        palette[0] = palette.mean(axis=0)  # the matrix
        self._palette = np.ascontiguousarray(palette.T, np.float32)

    def draw(self, window: NodeWindow, log2_d50_around: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Colour, (3, height, width), and the height of the stones in metres.

        ``log2_d50_around`` holds the nodes of the window grown by ``STONE_REACH``.
        """
        packed = self._scatter_stones(window, log2_d50_around)
        entries = packed // _PALETTE_SIZE
        rocks = packed.astype(np.uint8)
        shading = self._library.shading.take(entries)
        image = np.stack([_dots_to_pixels(cv2.LUT(rocks, band) * shading) for band in self._palette])
        height = _dots_to_pixels(self._library.height.take(entries))
        log2_d50 = trim(log2_d50_around, STONE_REACH // NODE_STEP)
        # Floods leave a film of silt in places, which mutes stones of any size.
        silt = to_pixels(0.4 * ramp(self._noise.smooth("silt", *window.nodes(), 6, 3), -0.2, 1.3))
        image = blend(image, self._palette[:, :1, None], silt)
        gain = to_pixels(np.interp(log2_d50, *_GAIN_BY_LOG2_D50))
        return image * (gain * _daylight(height) * self._fine_texture(window, log2_d50, height)), height

    def _scatter_stones(self, window: NodeWindow, log2_d50_around: np.ndarray) -> np.ndarray:
        """For each dot, the library entry and the rock colour of the uppermost stone, packed in one integer."""
        around = window.grown(STONE_REACH)
        canvas = np.zeros((around.height * SUPERSAMPLING, around.width * SUPERSAMPLING), np.int32)
        stride = canvas.shape[1]
        for size in self._library.sizes:
            columns, rows, bits = self._place_stones(size, window, log2_d50_around)
            shapes = bits % SHAPES
            rocks = ((bits // SHAPES) % _PALETTE_SIZE).astype(np.int32)
            dots = (size.rows * stride + size.columns).take(shapes, axis=0)
            dots += (rows * stride + columns)[:, None]
            packed = (size.entries * _PALETTE_SIZE).take(shapes, axis=0)
            packed += rocks[:, None]
            # The last value given for a dot stays, so a later stone covers an earlier one whole.
            canvas.ravel()[dots.ravel()] = packed.ravel()
        return trim(canvas, STONE_REACH * SUPERSAMPLING)

    def _place_stones(
        self, size: SizeClass, window: NodeWindow, log2_d50_around: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Centres (dots within the grown window) and random bits of the stones of one size, in stacking order."""
        around = window.grown(STONE_REACH)
        left = around.column * SUPERSAMPLING
        top = around.row * SUPERSAMPLING
        border = STONE_REACH * SUPERSAMPLING
        extent = int(max(np.abs(size.columns).max(), np.abs(size.rows).max()))
        # One stone or so to a cell spaces them more evenly than chance would, as solid stones must be.
        cell = max(6, round(2**size.log2_diameter / 1000 / DOT_SIZE))
        cell_columns, cell_rows = (
            np.arange((start + border - extent) // cell, (start + border + span * SUPERSAMPLING + extent) // cell + 1)
            for start, span in ((left, window.width), (top, window.height))
        )
        node_columns = np.clip((cell_columns * cell + cell // 2 - left) // _NODE_DOTS, 0, log2_d50_around.shape[1] - 1)
        node_rows = np.clip((cell_rows * cell + cell // 2 - top) // _NODE_DOTS, 0, log2_d50_around.shape[0] - 1)
        expected = (_stones_per_dot(size, log2_d50_around) * cell**2)[node_rows][:, node_columns]
        cell_bits = self._noise.bits(f"stones {size.log2_diameter}", cell_columns, cell_rows).ravel()
        counts = (expected.ravel() + to_unit(cell_bits)).astype(int)

        cells = np.repeat(np.arange(counts.size), counts)
        rank_in_cell = np.arange(cells.size) - (np.cumsum(counts) - counts)[cells]
        bits = scramble(cell_bits[cells] + rank_in_cell.astype(np.uint32))
        columns = cell_columns[cells % cell_columns.size] * cell + (bits & 0xFFFF) % cell - left
        rows = cell_rows[cells // cell_columns.size] * cell + (bits >> 16) % cell - top
        visible = (columns >= border - extent) & (columns < border + window.width * SUPERSAMPLING + extent)
        visible &= (rows >= border - extent) & (rows < border + window.height * SUPERSAMPLING + extent)
        return columns[visible], rows[visible], scramble(bits[visible])

    def _fine_texture(self, window: NodeWindow, log2_d50: np.ndarray, height: np.ndarray) -> np.ndarray:
        """What is too small to draw: granules in the matrix, ripples on sand, and weathering on large stones."""
        speckle = self._noise.speckle
        on_stone = ramp(height, 0.005, 0.03)
        granules = to_pixels(np.interp(log2_d50, (-1, 1, 3, 4.5), (0.015, 0.025, 0.06, 0.1))) * speckle("grit", window)
        relief = blur(speckle("ripples", window, 4), 1.5) + speckle("hummocks", window, 8)
        ripples = to_pixels(ramp(self._noise.smooth("rippled", *window.nodes(), 5, 2), -1.2, 1.5))
        ripples = 0.1 * ripples * (relief - np.roll(relief, 1, axis=1)) + 0.008 * relief
        weathering = 0.04 * speckle("lichen", window, 2) + 0.03 * relief
        return 1 + (granules + ripples) * (1 - on_stone) + weathering * on_stone


def _stones_per_dot(size: SizeClass, log2_d50: np.ndarray) -> np.ndarray:
    """The density at which this size shows its log-normal share of the surface once larger stones lie on top."""
    upper, lower = (ndtr((size.log2_diameter + side * CLASS_WIDTH / 2 - log2_d50) / _SORTING) for side in (1, -1))
    cover = (upper - lower) / (upper + 0.02)  # the small addition saves drawing pebbles that boulders would bury
    strays = 0.004 * ramp(log2_d50, -1.5, 2) * (size.log2_diameter < 7)  # real sand is littered with a few stones
    return (strays - np.log1p(-cover)) / size.mean_area


def _daylight(height: np.ndarray) -> np.ndarray:
    """The share of full light that is left by the stones' cast shadows and the gaps between them."""
    drop_per_pixel = float(np.sqrt(2)) * PIXEL_SIZE * SUN_SLOPE
    horizon = height.copy()
    for shift in range(1, 9):
        shaded = horizon[shift:, shift:]
        np.maximum(shaded, height[:-shift, :-shift] - shift * drop_per_pixel, out=shaded)
    return (1 - 0.48 * ramp(horizon - height, 0, 0.018)) * (1 - 0.35 * ramp(blur(height, 2) - height, 0, 0.05))


def _dots_to_pixels(dots: np.ndarray) -> np.ndarray:
    return cv2.resize(dots, None, fx=1 / SUPERSAMPLING, fy=1 / SUPERSAMPLING, interpolation=cv2.INTER_AREA)
