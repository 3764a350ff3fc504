"""Talking to a running fleet."""
