"""The hardware. No driver blocks the loop."""
