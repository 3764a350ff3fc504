"""Frequency response: a fleet on a grid that swings, or under a recorded frequency."""
