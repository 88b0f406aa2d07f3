"""Results as log lines and as self-contained HTML."""
