"""The `advise` command. Its function is in `study`."""
