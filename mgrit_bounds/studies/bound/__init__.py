"""The `bound` command. Its function is in `study`."""
