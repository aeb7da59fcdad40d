"""The edge-based SIR model."""
