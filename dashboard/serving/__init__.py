"""Starting the server, guarding it, and keeping the study that it shows up to date."""
