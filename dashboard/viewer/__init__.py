"""The signal viewer. Its code for the browser is in `browser/`."""
