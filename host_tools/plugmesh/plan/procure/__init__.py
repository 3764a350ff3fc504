"""Buying capacity a day ahead, and pricing in real time: Section II of Gan et al."""
