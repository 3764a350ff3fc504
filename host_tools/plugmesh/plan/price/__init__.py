"""Price control with a guarantee: Section 4 of Xu et al."""
