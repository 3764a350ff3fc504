"""Peak shaving with a guarantee: Sections 3 and 5 of Xu et al."""
