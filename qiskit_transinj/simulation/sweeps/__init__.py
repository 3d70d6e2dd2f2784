"""Sweeps over protocol, distance, angle and noise, which survive interruption."""
