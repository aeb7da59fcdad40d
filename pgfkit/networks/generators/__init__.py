"""Random graphs and graphs of a fixed shape."""
