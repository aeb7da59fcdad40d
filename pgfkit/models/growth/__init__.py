"""Growth in time of a branching tree of bounded depth."""
