"""The results in sentences and key figures, the same in the terminal, the report and the dashboard."""
