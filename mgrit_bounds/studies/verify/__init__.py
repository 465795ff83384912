"""The `verify` command. Its function is in `study`."""
