"""The arithmetic that variants are built from: plain functions of arrays, with time on the first axis."""
