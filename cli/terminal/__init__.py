"""What all commands share: their arguments, help, completion and output."""
