"""Waiting times: sums of stages and layered chains, inverted through their transforms."""
