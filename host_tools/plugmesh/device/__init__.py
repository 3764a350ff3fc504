"""Getting the firmware onto a plug."""
