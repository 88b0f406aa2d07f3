"""The square tiles in which results on the block grid are worked out and stored."""

TILE = 128  # blocks across
TILE_OPTIONS = ("COMPRESS=DEFLATE", "INTERLEAVE=BAND", f"BLOCKXSIZE={TILE}", f"BLOCKYSIZE={TILE}")
