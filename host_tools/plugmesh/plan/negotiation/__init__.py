"""What the negotiations share: two sides that know each other only by their messages."""
