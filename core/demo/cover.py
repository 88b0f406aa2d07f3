"""What lies between the bed and the photograph: water, plants, light and the camera.

Images are (3, height, width) float32, on the scale of 8-bit sRGB.
"""

import cv2
import numpy as np

from .grid import NodeWindow, blend, blur, colour, ramp, to_pixels
from .noise import Noise
from .reach import Fields

_ATTENUATION = colour(1.2, 0.8, 0.95)  # per metre of depth, down and back; red goes first
_DEEP_WATER = colour(46, 84, 82)
_DAMP = colour(0.79, 0.78, 0.73)
_ALGAE = colour(0.82, 0.82, 0.66)
_FOAM = colour(222, 230, 232)
_LUSH_GRASS = colour(90, 112, 64)
_DRY_GRASS = colour(138, 136, 96)
_DARK_LEAVES = colour(60, 86, 50)
_PALE_LEAVES = colour(108, 128, 76)
_SKYLIGHT = colour(0.47, 0.52, 0.6)


def _blur_bands(image: np.ndarray, sigma: float) -> np.ndarray:
    return np.stack([blur(band, sigma) for band in image])


def _facing_sun(relief: np.ndarray) -> np.ndarray:
    return np.roll(relief, (-1, -1), (0, 1)) - np.roll(relief, (1, 1), (0, 1))


def add_water(
    bed: np.ndarray, stone_height: np.ndarray, fields: Fields, window: NodeWindow, noise: Noise
) -> np.ndarray:
    if fields.depth.max() < -0.15:
        return bed
    x, y = window.nodes()
    level = to_pixels(fields.depth)
    depth = np.maximum(level - 0.8 * stone_height, 0)  # large stones stand out of the shallows
    submerged = ramp(depth, 0, 0.04)
    bed = bed * blend(colour(1, 1, 1), _DAMP, ramp(level - 1.2 * stone_height, -0.12, -0.01))

    algae = to_pixels(ramp(noise.smooth("algae", x / 2, y, 3.5, 4), 0, 1.8))
    bed *= blend(colour(1, 1, 1), _ALGAE, algae * submerged)

    choppy = ramp(fields.riffle + 0.3 * noise.smooth("chop", x / 2, y, 4, 2), 0.1, 1.3)
    roughness = to_pixels(0.2 + 0.8 * choppy) * ramp(depth, 0, 0.2)
    waves = blur(noise.speckle("waves", window, 4), 1.2) + blur(noise.speckle("swell", window, 8), 2)
    wave_x, wave_y = np.gradient(waves)[::-1]
    rows, columns = np.indices(depth.shape, np.float32)
    columns += 4 * roughness * wave_x
    rows += 4 * roughness * wave_y
    seen = np.stack([cv2.remap(band, columns, rows, cv2.INTER_LINEAR) for band in bed])
    seen = blend(seen, _blur_bands(seen, 1.8), ramp(depth, 0.05, 0.9))
    seen *= 1 + 0.12 * roughness * (np.exp(-6 * waves**2) - 0.35)  # the net of light that waves focus on the bed

    turbidity = to_pixels(1 + 0.15 * noise.smooth("turbidity", x / 2, y, 12))
    seen = blend(_DEEP_WATER, seen, np.exp(-_ATTENUATION * (depth * turbidity)))
    sky = 0.03 * submerged + 0.16 * roughness * ramp(wave_x, 0, 0.6)
    broken = to_pixels(choppy * ramp(noise.smooth("foam", x / 3, y, 0.6, 2), 0.2, 2.2) * ramp(fields.log2_d50, 6, 8.5))
    foam = 0.8 * submerged * ramp(broken * (1 + 0.3 * waves + 0.25 * noise.speckle("spray", window)), 0.35, 1.1)
    return blend(seen, _FOAM, np.maximum(sky, foam))


def add_plants_and_shade(ground: np.ndarray, fields: Fields, window: NodeWindow, noise: Noise) -> np.ndarray:
    if max(fields.plants.max(), fields.tree_shadow.max()) < -1:
        return ground
    x, y = window.nodes()
    leaves = noise.speckle("leaves", window, 2)
    twigs = blur(noise.speckle("twigs", window, 4), 1)
    clumps = blur(noise.speckle("clumps", window, 8), 2)
    # Ragged edges reach at most 1 m, which is what allows the short cut above.
    ragged = np.clip(0.25 * leaves + 0.5 * twigs + 0.5 * clumps, -1.5, 1.5)

    grass = blend(_LUSH_GRASS, _DRY_GRASS, to_pixels(ramp(noise.smooth("sward", x, y, 4, 4), -1.3, 2)))
    herbs = to_pixels(ramp(noise.smooth("herbs", x, y, 2.2, 4), -0.1, 1.1))
    grass = blend(grass, _DARK_LEAVES, 0.65 * herbs * ramp(twigs + clumps, -1, 0.5))
    tussocks = (0.05 + 0.1 * herbs) * (_facing_sun(twigs + 2 * clumps) + 0.8 * clumps)
    grass *= 1 + 0.08 * noise.speckle("blades", window) + 0.06 * leaves + tussocks
    ground = blend(ground, grass, ramp(to_pixels(fields.plants) + 0.45 * ragged, -0.15, 0.15))
    shade = ramp(to_pixels(fields.tree_shadow) + 0.2 * clumps, -0.2, 0.3)
    ground = ground * blend(colour(1, 1, 1), _SKYLIGHT, shade)

    boughs = noise.smooth("foliage", x, y, 0.7, 2)
    dome = 1.6 * np.sqrt(np.maximum(fields.crown, 0) + 0.1) + 0.13 * boughs
    lit = to_pixels(0.82 + 0.33 * np.tanh(2 * _facing_sun(dome)) + 0.07 * boughs + 0.1 * np.minimum(fields.crown, 2))
    foliage = blend(_DARK_LEAVES, _PALE_LEAVES, to_pixels(ramp(noise.smooth("species", x, y, 4.5), -1.3, 1.3)))
    foliage *= lit * (1 + 0.1 * leaves + 0.12 * ragged + 0.13 * _facing_sun(twigs + 2 * clumps))
    return blend(ground, foliage, ramp(to_pixels(fields.crown) + 0.18 * ragged, -0.04, 0.04))


def photograph(scene: np.ndarray, window: NodeWindow, noise: Noise) -> np.ndarray:
    """The 8-bit image. Exposure, tint and sharpness drift across a mosaic, whatever the ground is made of."""
    x, y = window.nodes()
    exposure = 1 + 0.055 * noise.smooth("exposure", x, y, 22, 2) + 0.018 * noise.smooth("stains", x / 2, y, 1.5, 3)
    warmth = 0.018 * noise.smooth("tint", x, y, 16, 2)
    scene = scene * np.stack([to_pixels(exposure * (1 + side * warmth)) for side in (1, 0, -1.3)])
    softness = to_pixels(ramp(noise.smooth("focus", x, y, 11), -0.7, 1.5))
    scene = blend(_blur_bands(scene, 0.45), _blur_bands(scene, 1.25), softness)
    for band, name in zip(scene, ("red", "green", "blue")):
        band += 1.5 * noise.speckle(name, window)
    # No photographed pixel is 0, so that black means no data even to a reader that ignores alpha.
    return np.clip(np.rint(scene), 1, 255).astype(np.uint8)
