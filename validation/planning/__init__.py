"""How many subjects a study needs for a good chance of a pass."""
