"""Trains the networks of `consensus` on generated signals alone: `python -m radarval.cli.training`.

`bodies` draws beats, breaths and the movement that they cause, `clips` puts those before random radars, and `fitting`
fits the weights. The ranges are far wider than any one radar's, since the networks must serve radars that nobody has
tried. This is no model of a study, as `simulation` is.
"""
