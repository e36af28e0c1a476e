"""The whole job on a simulated study."""
