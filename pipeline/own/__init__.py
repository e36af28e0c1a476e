"""Users' own variants: declared in a study, written as a Python function, or brought as a table of rates."""
