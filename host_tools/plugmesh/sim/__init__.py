"""Simulated appliances, the engines that run fleets of them, and how a run is scored."""
