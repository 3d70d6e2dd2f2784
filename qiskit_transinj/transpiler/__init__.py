"""The pass that turns rotations into gadgets, its plugin and its cost report."""
