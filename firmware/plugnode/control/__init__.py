"""The control core: events in, a relay state and frames out.

No I/O, no clock, no floats and, once built, no allocation. Every value, intermediates included,
stays inside ±2^30, past which an ESP32 allocates. An object's public attributes are its whole
state, and a journal's snapshot holds them by name; a leading underscore marks a reference to
another part.
"""
