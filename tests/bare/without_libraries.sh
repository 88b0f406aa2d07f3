#!/usr/bin/env bash
# Runs a command as on a Debian that has QGIS, and neither scikit-learn nor OpenCV.
# A read-only overlay hides them, in a mount namespace that only the command sees and that ends with it.
set -euo pipefail
packages=/usr/lib/python3/dist-packages
hidden=$(mktemp -d)
trap 'rm -r "$hidden"' EXIT
shopt -s nullglob
for entry in "$packages"/{sklearn,scikit_learn,cv2,opencv,joblib,threadpoolctl}*; do
    mknod "$hidden/$(basename "$entry")" c 0 0  # to an overlay, this means "deleted"
done
chmod 755 "$hidden"
unshare --map-root-user --mount \
    sh -c 'mount -t overlay overlay -o "lowerdir=$1:$2" "$2" && shift 2 && exec "$@"' sh "$hidden" "$packages" "$@"
