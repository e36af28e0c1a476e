"""A scorer's annotations: from a recording's markers, from a table, or from the XML of the sleep cohorts."""

from .loading import load_annotations as load_annotations
