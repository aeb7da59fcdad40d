"""The equations of a cascade on a graph, which has thousands of types."""
