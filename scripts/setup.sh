#!/usr/bin/env bash
# Installs what is missing on Debian or Ubuntu. Safe to run again.
#   setup.sh run    QGIS from apt, and .venv with PyPI's newest libraries
#   setup.sh test   also the test tools, and .venv-system with the distribution's libraries and QGIS
set -euo pipefail
cd "$(dirname "$0")/.."
python=/usr/bin/python3  # the one that QGIS uses

apt_install() {
    local missing=() sudo=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    echo "Installing ${missing[*]}"
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# once FOLDER NAME COMMAND...: run the command unless it has succeeded since the requirements last changed.
once() {
    local stamp="$1/.$2" state
    shift 2
    state=$({ cat pyproject.toml scripts/setup.sh; pwd; } | sha256sum)
    [ "$(cat "$stamp" 2>/dev/null)" = "$state" ] && return 0
    "$@"
    echo "$state" >"$stamp"
}

newest_venv() {
    echo "Installing Python packages into .venv"
    $python -m venv .venv
    .venv/bin/pip install -q -e "$1"
    .venv/bin/pip install -q --upgrade --no-deps opencv-python-headless  # beyond the limit that guards older systems
}

# That venv sees GDAL but not QGIS, which proves that the core needs no QGIS.
link_gdal() {
    ln -sfn "$($python -c 'import osgeo; print(osgeo.__path__[0])')" \
        "$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/osgeo"
}

system_venv() {
    echo "Installing Python packages into .venv-system"
    $python -m venv --system-site-packages .venv-system
    .venv-system/bin/pip install -q --no-deps -e .
    .venv-system/bin/pip install -q pytest pytest-xdist hypothesis
}

packages=(qgis qgis-providers python3-qgis python3-gdal)
goal=${1:-run}
requirement=.
if [ "$goal" = test ]; then
    # Droid has Chinese letters and no Latin ones. Many desktops have it, and plots must cope.
    packages+=(python3-scipy python3-sklearn python3-skimage python3-opencv python3-jinja2 python3-matplotlib python3-pip
        python3-markdown git xvfb xauth poppler-utils fonts-wqy-microhei fonts-droid-fallback)
    requirement='.[dev]'
fi

# pip and apt each keep one core busy, so they work side by side.
apt_install python3-venv
once .venv "$goal" newest_venv "$requirement" &
pip_job=$!
trap wait EXIT
apt_install "${packages[@]}"
wait "$pip_job"
once .venv gdal link_gdal
[ "$goal" = run ] || once .venv-system test system_venv
