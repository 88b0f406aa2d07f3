"""The photographs of real grains, and the grains cut out of them."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy import ndimage

# A cut-out is kept at each of these b-axes, in pixels, so that laying it never shrinks it by more than half.
CUT_OUT_SIZES = (6, 12, 24, 48)


@dataclass(frozen=True)
class BedPicture:
    """A picture of known truth."""

    site: str  # whose grains it shows; empty if nobody's
    rgb: np.ndarray  # (height, width, 3) bytes
    sizes: np.ndarray  # for each pixel, the b-axis in pixels of the stone that it shows; 0 between the stones
    sand: float  # the share of the picture that is sand, and not the dark of a gap
    numbers: np.ndarray  # for each pixel, the number of its stone; 0 between the stones

    @property
    def d50(self) -> float:
        return float(np.median(self.sizes[self.sizes > 0]))


def b_axis(mask: np.ndarray) -> float:
    """The short axis of the ellipse that has the same second moments."""
    m = cv2.moments(mask.view(np.uint8), True)
    return float(
        4 * np.sqrt(max(m["mu20"] + m["mu02"] - np.hypot(m["mu20"] - m["mu02"], 2 * m["mu11"]), 0) / 2 / m["m00"])
    )


def site_of(name: str) -> str:
    """The three gravel photographs with consecutive numbers may be of one site, and count as one."""
    return "gravel_52" if name.startswith("gravel_52") else name


def read_photographs(folder: Path) -> dict[str, BedPicture]:
    """Each photograph by name."""
    found = {}
    with (folder / "photos.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            rgb = np.ascontiguousarray(cv2.imread(str(folder / f"{row['photo']}.jpg"))[..., ::-1])
            grains = cv2.imread(str(folder / f"{row['photo']}_grains.png"), cv2.IMREAD_UNCHANGED)
            boxes = enumerate(ndimage.find_objects(grains), 1)
            axes = np.array([0, *(b_axis(grains[box] == number) if box else 0 for number, box in boxes)], np.float32)
            sand = float((grains == 0).mean()) if row["site"] == "pit" else 0.0
            found[row["photo"]] = BedPicture(site_of(row["site"]), rgb, axes[grains], sand, grains)
    return found


def cut_outs(bed: BedPicture) -> list[list[np.ndarray]]:
    """The grains that neither the frame nor another grain cuts."""
    grains = bed.numbers
    found = []
    for number, box in enumerate(ndimage.find_objects(grains), 1):
        if box is None or any(part.start < 2 or part.stop > size - 2 for part, size in zip(box, grains.shape)):
            continue
        mask = grains[box] == number
        hull = cv2.contourArea(cv2.convexHull(cv2.findNonZero(mask.view(np.uint8))))
        if b_axis(mask) >= 16 and mask.sum() >= 0.95 * hull:
            found.append(cut_out(bed.rgb[box], mask))
    return found


def cut_out(rgb: np.ndarray, mask: np.ndarray) -> list[np.ndarray]:
    """At each of `CUT_OUT_SIZES`: red, green, blue and the height of a dome, which is 0 outside the grain."""
    inside = cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
    dome = np.sqrt(1 - (1 - inside / inside.max()) ** 2)
    layers = np.dstack([rgb, 64 + 191 * dome * mask]).astype(np.float32)
    layers[..., 3] *= mask
    scales = [size / b_axis(mask) for size in CUT_OUT_SIZES]
    return [cv2.resize(layers, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for scale in scales]
