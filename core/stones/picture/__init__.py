"""The picture that is sieved: its photographs, their places and their scales."""
