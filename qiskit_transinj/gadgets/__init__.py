"""Spending a resource state: teleportation, the ladder and the walk."""
