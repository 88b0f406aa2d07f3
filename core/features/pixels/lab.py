"""sRGB to CIELAB (D65), as scikit-image defines it. OpenCV's own conversion is too approximate."""

from __future__ import annotations

import cv2
import numpy as np

_ENCODED = np.arange(256) / 255
_LINEAR = np.where(_ENCODED > 0.04045, ((_ENCODED + 0.055) / 1.055) ** 2.4, _ENCODED / 12.92)
_LINEAR_32 = _LINEAR.astype(np.float32)
# Each channel's weight in X/Xn, Y/Yn and Z/Zn.
_WEIGHTS = {
    "x": np.array([0.412453, 0.357580, 0.180423]) / 0.95047,
    "y": np.array([0.212671, 0.715160, 0.072169]),
    "z": np.array([0.019334, 0.119193, 0.950227]) / 1.08883,
}
_KNEE = 0.008856
_TOE_SLOPE = 7.787
_BLACK = 16 / 116
# Well above float32's error in an 8-bit lightness.
_ROUNDING_DOUBT = 3e-4
# Values worked on at once. They stay in cache, and OpenCV rounds all of a whole chunk alike.
_CHUNK = 2**15
_KNEES = np.full(_CHUNK, _KNEE, np.float32)


def linear(channel: np.ndarray) -> np.ndarray:
    """The light that an sRGB byte stands for, from 0 to 1, as in scikit-image's `rgb2xyz`.

        v = byte / 255
        linear = ((v + 0.055) / 1.055)^2.4 if v > 0.04045, and otherwise v / 12.92

    The byte 10 gives 0.0392 / 12.92 = 0.003, and 128 gives (0.557 / 1.055)^2.4 = 0.216.

    >>> linear(np.uint8([[0, 10, 128, 255]])).astype(float).round(3).tolist()
    [[0.0, 0.003, 0.216, 1.0]]
    """
    return cv2.LUT(channel, _LINEAR_32)


def compressed(linear_rgb: list[np.ndarray], axis: str) -> np.ndarray:
    """CIELAB's f() of one tristimulus value, less 16/116, so that L* = 116 f(Y) and black is exactly 0.

        t = X, Y or Z: the sum of linear R, G and B by `_WEIGHTS`, which is 1 on white
        f(t) = t^(1/3) if t > 0.008856, and otherwise 7.787 t + 16/116

    The constants are those of scikit-image's `rgb2lab`. A grey with 1/8 of white's light gives 1/2 - 16/116 = 0.3621,
    which is L* = 42. One with 0.001 lies on the straight part, and gives 0.0078.

    >>> grey = np.float32([[0.125, 0.001, 0]])
    >>> compressed([grey] * 3, "y").astype(float).round(4).tolist()
    [[0.3621, 0.0078, 0.0]]
    """
    weights = _WEIGHTS[axis].astype(np.float32)
    channels = [channel.reshape(-1) for channel in linear_rgb]
    result = np.empty_like(channels[0])
    buffer = np.ones((1, _CHUNK), np.float32)
    for start in range(0, len(result), _CHUNK):
        red, green, blue, value = (array[start : start + _CHUNK] for array in (*channels, result))
        root = buffer[0, : len(value)]
        np.multiply(red, weights[0], out=value)
        value += np.multiply(green, weights[1], out=root)
        value += np.multiply(blue, weights[2], out=root)
        # OpenCV's exp(log / 3) is vectorised on every processor, and NumPy's cbrt only with AVX-512.
        np.maximum(_KNEES[: len(value)], value, out=root)
        cv2.log(buffer, buffer)
        buffer *= np.float32(1 / 3)
        cv2.exp(buffer, buffer)
        root -= np.float32(_BLACK)
        # The linear toe is the cube root's tangent at the knee, so the lower of the two is f().
        value *= np.float32(_TOE_SLOPE)
        np.minimum(root, value, out=value)
    return result.reshape(linear_rgb[0].shape)


def lightness_byte(f_y: np.ndarray, red: np.ndarray, green: np.ndarray, blue: np.ndarray) -> np.ndarray:
    """round(2.55 L*). Near ties are redone in float64: one wrong colour can fill a smooth block.

    This is the 8-bit L* on which Soto Parra et al. (2026), section 2.2, measure texture. The grey 128 has
    L* = 116 x 0.2159^(1/3) - 16 = 53.59, and 2.55 x 53.59 = 136.6. Black and white keep their bytes.

    >>> grey = np.uint8([[0, 128, 255]])
    >>> lightness_byte(compressed([linear(grey)] * 3, "y"), grey, grey, grey).tolist()
    [[0, 137, 255]]
    """
    grey, above = (cv2.convertScaleAbs(f_y, None, 116 * 2.55, shift) for shift in (-_ROUNDING_DOUBT, _ROUNDING_DOUBT))
    doubtful = np.flatnonzero(grey != above)
    luminance = sum(w * _LINEAR[channel.take(doubtful)] for w, channel in zip(_WEIGHTS["y"], (red, green, blue)))
    exact = np.where(luminance > _KNEE, np.cbrt(luminance) - _BLACK, _TOE_SLOPE * luminance)
    grey.put(doubtful, np.rint(116 * 2.55 * exact).astype(np.uint8))
    return grey
