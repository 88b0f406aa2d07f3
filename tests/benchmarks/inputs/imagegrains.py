"""ImageGrains 1 in a scratch environment, to measure against. Nothing of it enters the plugin."""

import json
import subprocess
import sys
import tarfile

from common import WORK, made

_WEIGHTS = "imagegrains-2.0.3/models/full_set_1.170223"
_LIBRARIES = ("torch==2.13.0", "cellpose==2.3.2", "numpy<2", "opencv-python-headless<4.12", "packaging")
# Grey, as ImageGrains calls it. The first call compiles cellpose's loops, and is not timed.
_RUN = """
import json, sys, time
import cv2, numpy as np
from cellpose import models
model = models.CellposeModel(gpu=False, pretrained_model=sys.argv[1])
for number, (photo, diameter, target) in enumerate(json.loads(sys.argv[2])):
    if not number:
        model.eval(cv2.imread(photo)[:256, :256], diameter=diameter, channels=[0, 0])
    start = time.perf_counter()
    masks = model.eval(cv2.imread(photo)[..., ::-1].copy(), diameter=diameter, channels=[0, 0])[0]
    np.savez_compressed(target, masks=masks, seconds=time.perf_counter() - start)
"""


def _install(folder):
    subprocess.run([sys.executable, "-m", "venv", str(folder)], check=True)
    pip = [str(folder / "bin" / "python"), "-m", "pip", "-q"]
    subprocess.run([*pip, "install", *_LIBRARIES], check=True)
    source = ["--no-deps", "--no-binary", "imagegrains", "--dest", str(folder), "imagegrains==2.0.3"]
    subprocess.run([*pip, "download", *source], check=True)
    with tarfile.open(folder / "imagegrains-2.0.3.tar.gz") as archive:
        (folder / "weights").write_bytes(archive.extractfile(_WEIGHTS).read())


def outline(jobs, anew=False):
    """For each photograph and diameter, a file with its `masks` and `seconds`."""
    folder = made("imagegrains", _install)
    files = [WORK / f"imagegrains-{photo.stem}-{diameter:.0f}.npz" for photo, diameter in jobs]
    missing = [(str(photo), size, str(file)) for (photo, size), file in zip(jobs, files) if anew or not file.exists()]
    if missing:
        subprocess.run([folder / "bin" / "python", "-c", _RUN, folder / "weights", json.dumps(missing)], check=True)
    return files
