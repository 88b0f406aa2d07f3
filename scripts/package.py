"""Build the ZIP that QGIS's plugin manager installs: python scripts/package.py FOLDER"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
CONTENTS = (
    *("metadata.txt", "LICENSE", "README.md", "requirements.txt", "__init__.py", "plugin.py"),
    *("algorithms/**/*.py", "gui/**/*.py", "core/**/*.py", "resources/**/*.*"),
)


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(CHECKOUT / "metadata.txt", "utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"substrate_mapper-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(file for pattern in CONTENTS for file in CHECKOUT.glob(pattern)):
            archive.write(file, Path("substrate_mapper", file.relative_to(CHECKOUT)))
    return path


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1])))
