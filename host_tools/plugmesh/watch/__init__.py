"""A live page of a fleet, and its metrics for Prometheus."""
