"""A fleet of desktop plugs follows a target, end to end."""
