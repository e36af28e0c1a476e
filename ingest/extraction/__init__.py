"""From a file's channels to the one signal or table that was asked for."""
