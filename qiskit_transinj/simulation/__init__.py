"""Noise, the frame engine, Aer, statistics, sweeps and device results."""
