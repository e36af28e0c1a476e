"""Tables in text, as people and devices really save them."""
