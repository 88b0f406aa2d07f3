"""The line of a channel, and what is measured along it."""
