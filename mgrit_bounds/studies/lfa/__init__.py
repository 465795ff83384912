"""The `lfa` command. Its function is in `study`."""
