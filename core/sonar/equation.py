"""The active sonar equation, for beams on a sloping bed. Angles are radians, and levels decibels."""

from __future__ import annotations

import numpy as np

from .settings import SonarSettings

# Beyond this the bed is in its own shadow, and the corrections grow without limit.
MAX_INCIDENCE = np.radians(85)


def incidence(angle: np.ndarray, rise_across: np.ndarray, rise_along: np.ndarray) -> np.ndarray:
    """Between the beam and the bed's normal. `rise_across` is the bed's gradient towards positive angles."""
    cosine = (np.cos(angle) + np.sin(angle) * rise_across) / np.sqrt(1 + rise_across**2 + rise_along**2)
    return np.arccos(cosine.clip(-1, 1))


def beam_area(
    slant_range: np.ndarray, angle: np.ndarray, rise_across: np.ndarray, rise_along: np.ndarray, sonar: SonarSettings
) -> np.ndarray:
    """Square metres of bed that echo at once: limited across the track by the pulse, or near nadir by the beam."""
    local = np.abs(angle - np.arctan(rise_across))
    along = np.radians(sonar.transmit_width) * slant_range * np.sqrt(1 + rise_along**2)
    by_pulse = sonar.sound_speed * sonar.pulse_length * 1e-6 / (2 * np.maximum(np.sin(local), 1e-9))
    by_beam = np.radians(sonar.receive_width) * slant_range / np.maximum(np.cos(local), 1e-9)
    return along * np.minimum(by_pulse, by_beam)


def budget(slant_range: np.ndarray, area: np.ndarray, sonar: SonarSettings) -> np.ndarray:
    """What the echo level has beyond the bed's own strength: SL - 2 TL + 10 log A + G + C."""
    transmission_loss = 20 * np.log10(slant_range) + sonar.absorption * slant_range / 1000
    return sonar.source_level - 2 * transmission_loss + 10 * np.log10(area) + sonar.gain + sonar.calibration


def lambert(incident: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.cos(np.minimum(incident, MAX_INCIDENCE)))
