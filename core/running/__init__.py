"""How a step runs: its progress, its warnings, cancelling, and its threads."""
