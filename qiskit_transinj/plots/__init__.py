"""Matplotlib figures of patches, heralded states, sweeps and costs."""
