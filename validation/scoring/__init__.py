"""Accuracy from the pairs: summaries, rankings, subgroups and comparisons, and the caveats on them."""
