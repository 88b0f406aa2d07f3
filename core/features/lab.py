"""sRGB to CIELAB (D65), as scikit-image defines it. OpenCV's own conversion is too approximate."""

from __future__ import annotations

import cv2
import numpy as np

_ENCODED = np.arange(256) / 255
_LINEAR = np.where(_ENCODED > 0.04045, ((_ENCODED + 0.055) / 1.055) ** 2.4, _ENCODED / 12.92)
# Each channel's part of X/Xn, Y/Yn and Z/Zn, by 8-bit value.
_PARTS = {
    "x": np.outer([0.412453, 0.357580, 0.180423], _LINEAR) / 0.95047,
    "y": np.outer([0.212671, 0.715160, 0.072169], _LINEAR),
    "z": np.outer([0.019334, 0.119193, 0.950227], _LINEAR) / 1.08883,
}
_PARTS_32 = {axis: parts.astype(np.float32) for axis, parts in _PARTS.items()}
_KNEE, _TOE_SLOPE, _TOE_OFFSET = 0.008856, 7.787, 16 / 116
# Well above float32's error in an 8-bit lightness.
_ROUNDING_DOUBT = 5e-4


def compressed(red: np.ndarray, green: np.ndarray, blue: np.ndarray, axis: str) -> np.ndarray:
    """CIELAB's f() of one tristimulus value, as float32."""
    parts = _PARTS_32[axis]
    value = cv2.LUT(red, parts[0])
    value += cv2.LUT(green, parts[1])
    value += cv2.LUT(blue, parts[2])
    # exp(log / 3) is vectorised on every processor; cbrt only with AVX-512.
    root = np.maximum(value, np.float32(_KNEE))
    np.log(root, out=root)
    root *= np.float32(1 / 3)
    np.exp(root, out=root)
    # The linear toe is the cube root's tangent at the knee, so the lower of the two is f().
    value *= np.float32(_TOE_SLOPE)
    value += np.float32(_TOE_OFFSET)
    return np.minimum(root, value, out=root)


def lightness_byte(f_y: np.ndarray, red: np.ndarray, green: np.ndarray, blue: np.ndarray) -> np.ndarray:
    """round(2.55 L*). Near ties are redone in float64: one wrong colour can fill a smooth block."""
    scaled = f_y * np.float32(116 * 2.55)
    scaled -= np.float32(16 * 2.55)
    rounded = np.rint(scaled)
    scaled -= rounded
    doubtful = np.flatnonzero(np.abs(scaled, out=scaled) > np.float32(0.5 - _ROUNDING_DOUBT))
    grey = rounded.astype(np.uint8)
    luminance = sum(part[channel.take(doubtful)] for part, channel in zip(_PARTS["y"], (red, green, blue)))
    exact = np.where(luminance > _KNEE, np.cbrt(luminance), _TOE_SLOPE * luminance + _TOE_OFFSET)
    grey.put(doubtful, np.rint((116 * exact - 16) * 2.55).astype(np.uint8))
    return grey
