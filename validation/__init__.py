"""Checks of pgfkit's results against simulation, and of its speed against other libraries."""
