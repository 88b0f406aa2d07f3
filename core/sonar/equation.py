"""The active sonar equation, for beams on a sloping bed. Angles are radians, and levels decibels.

    BS = EL - `budget` - D, for the echo level EL and an angular response D such as `lambert`

This follows Buscombe et al. (2017), equations 2 to 7, under the convention in docs/sonar.md.
"""

from __future__ import annotations

import numpy as np

from .settings import SonarSettings

# Beyond this the bed is in its own shadow, and the corrections grow without limit.
MAX_INCIDENCE = np.radians(85)


def incidence(angle: np.ndarray, rise_across: np.ndarray, rise_along: np.ndarray) -> np.ndarray:
    """Between the beam and the bed's normal. `rise_across` is the bed's gradient towards positive angles.

        cos(i) = (cos(q) + sin(q) rise_across) / sqrt(1 + rise_across^2 + rise_along^2), for a beam at the angle q

    This is plain geometry: the product of two unit vectors. On a level bed i is q. A beam at 45 degrees meets a bed
    that rises 1 in 1 squarely, as 2 x 0.707 / sqrt(2) = 1. With that rise along the track, cos(i) = 0.707 / sqrt(2).

    >>> np.degrees(incidence(np.radians(45), np.array([0, 1, 0]), np.array([0, 0, 1]))).round(3).tolist()
    [45.0, 0.0, 60.0]
    """
    cosine = (np.cos(angle) + np.sin(angle) * rise_across) / np.sqrt(1 + rise_across**2 + rise_along**2)
    return np.arccos(cosine.clip(-1, 1))


def beam_area(
    slant_range: np.ndarray, angle: np.ndarray, rise_across: np.ndarray, rise_along: np.ndarray, sonar: SonarSettings
) -> np.ndarray:
    """Square metres of bed that echo at once: limited across the track by the pulse, or near nadir by the beam.

        A = (wt R / cos(bx)) min(c t / (2 sin|q - by|), wr R / cos(q - by))

    R is the range and q the angle, wt and wr are the transmit and receive widths, c is the speed of sound and t the
    pulse length, and bx and by are the arctangents of the rises along and across. This joins the nominal area and
    the slope factor of Buscombe et al. (2017), equations 3 and 5.

    At 10 m, a beam of 1 degree is 0.1745 m long. At 30 degrees the pulse gives 0.15 / (2 x 0.5) m across. At nadir
    it would give no limit, so the beam's 0.349 m holds.

    >>> sonar = SonarSettings(transmit_width=1, receive_width=2, sound_speed=1500, pulse_length=100)
    >>> beam_area(10, np.radians([30, 0]), 0, 0, sonar).round(4).tolist()
    [0.0262, 0.0609]

    A rise across of 1 turns 75 degrees into 30, and a rise along of 0.75 makes that area 1.25 times as large.

    >>> round(float(beam_area(10, np.radians(75), 1, 0.75, sonar)), 4)
    0.0327
    """
    local = np.abs(angle - np.arctan(rise_across))
    along = np.radians(sonar.transmit_width) * slant_range * np.sqrt(1 + rise_along**2)
    by_pulse = sonar.sound_speed * sonar.pulse_length * 1e-6 / (2 * np.maximum(np.sin(local), 1e-9))
    by_beam = np.radians(sonar.receive_width) * slant_range / np.maximum(np.cos(local), 1e-9)
    return along * np.minimum(by_pulse, by_beam)


def budget(slant_range: np.ndarray, area: np.ndarray, sonar: SonarSettings) -> np.ndarray:
    """What the echo level has beyond the bed's own strength: SL - 2 TL + 10 log A + G + C.

        TL = 20 log10(R) + a R / 1000, for a range R in metres and an absorption a in decibels a kilometre

    These are the terms of Buscombe et al. (2017), equation 2, with the area in decibels. At 10 m, TL = 20 + 0.5, so
    0.01 square metres give 200 - 41 - 20 + 30 - 100 = 69. One square metre at 1 m loses only 2 x 0.05 to absorption.

    >>> sonar = SonarSettings(source_level=200, gain=30, calibration=-100, absorption=50)
    >>> budget(np.array([10, 1]), np.array([0.01, 1]), sonar).round(2).tolist()
    [69.0, 129.9]
    """
    transmission_loss = 20 * np.log10(slant_range) + sonar.absorption * slant_range / 1000
    return sonar.source_level - 2 * transmission_loss + 10 * np.log10(area) + sonar.gain + sonar.calibration


def lambert(incident: np.ndarray) -> np.ndarray:
    """D = 20 log10(cos(i)), by Lambert's law, with i held to 85 degrees. Its use here is the project's own choice.

    A square hit loses nothing, and 60 degrees gives 20 log10(1/2). A grazing beam gets 20 log10(0.0872), as at 85.

    >>> lambert(np.radians([0, 60, 90])).round(2).tolist()
    [0.0, -6.02, -21.19]
    """
    return 20 * np.log10(np.cos(np.minimum(incident, MAX_INCIDENCE)))
