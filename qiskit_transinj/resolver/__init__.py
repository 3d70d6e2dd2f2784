"""From a trajectory to the logical state that it heralds."""
