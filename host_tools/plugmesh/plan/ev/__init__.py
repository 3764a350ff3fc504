"""Decentralised charging of vehicles: Section III of Gan et al."""
