#!/usr/bin/env bash
# Runs a command in the checkout, in an environment from conda-forge. Needs micromamba, and builds what is missing.
#   current_qgis.sh bare COMMAND...   QGIS with neither scikit-learn nor OpenCV, as a new user has it
#   current_qgis.sh full COMMAND...   QGIS with every library but PyTorch
#   current_qgis.sh gdal COMMAND...   the newest GDAL and Python, which QGIS's builds lag behind, with PyPI's libraries
# QGIS is 3.44 or 3.40. The environments are kept under QGIS_ROOTS, and may be deleted at any time.
set -euo pipefail
cd "$(dirname "$0")/.."
version=${QGIS:-3.44}
roots=${QGIS_ROOTS:-${XDG_CACHE_HOME:-$HOME/.cache}/substrate-mapper}
libraries="scipy scikit-learn scikit-image jinja2 markdown hypothesis pytest pytest-xdist"
from_pypi=""

case $version in
    3.44) qgis="qgis=3.44 gdal>=3.11" ;;
    3.40) qgis="qgis=3.40" ;;
    *) echo "QGIS is '$version'. Choose 3.44 or 3.40." >&2 && exit 2 ;;
esac
case ${1:-} in
    bare)
        name=qgis-$version-bare
        packages="$qgis pip scipy matplotlib-base markdown pytest" ;;
    full)
        name=qgis-$version-full
        packages="$qgis $libraries py-opencv matplotlib-base distributed" ;;
    gdal)
        name=gdal
        packages="gdal>=3.13 python-gil pip"
        from_pypi="$libraries opencv-python-headless matplotlib" ;;
    *) echo "Name the environment: bare, full or gdal." >&2 && exit 2 ;;
esac
shift
if ! command -v micromamba >/dev/null; then
    echo "The tests on a current QGIS need micromamba, which is not on the PATH. Install it, and run this again." >&2
    exit 2
fi

prefix=$roots/$name
if [ "$(cat "$prefix/.built" 2>/dev/null)" != "$packages; $from_pypi" ]; then
    echo "Installing $packages into $prefix"
    rm -rf "$prefix"
    # With --quiet, micromamba would not even say why it failed.
    log=$(micromamba create --yes --prefix "$prefix" --override-channels --channel conda-forge $packages 2>&1) ||
        { echo "$log" >&2 && exit 1; }
    [ -z "$from_pypi" ] || "$prefix/bin/python" -m pip install -q --root-user-action=ignore $from_pypi
    echo "$packages; $from_pypi" >"$prefix/.built"
fi

# Python finds the package by its folder's name, and the checkout's may be called anything.
links=$(mktemp -d)
trap 'rm -r "$links"' EXIT
ln -s "$PWD" "$links/substrate_mapper"
# conda lets PROJ download datum grids. Tests must give the same answers with and without a network.
PYTHONPATH=$links PYTHONNOUSERSITE=1 micromamba run --prefix "$prefix" env PROJ_NETWORK=OFF "$@"
