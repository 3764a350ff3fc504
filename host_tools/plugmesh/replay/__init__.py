"""Checks recorded decisions against the core on CPython and against the reference."""
