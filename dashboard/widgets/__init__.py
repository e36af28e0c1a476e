"""The pieces that pages are built from: controls, answers, charts, tables and text."""
