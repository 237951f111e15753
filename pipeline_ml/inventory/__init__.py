"""From anybody's table of pipe to a checked inventory."""
