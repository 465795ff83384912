"""The `derive` command. Its function is in `study`."""
