"""The `schemes` command. Its function is in `study`."""
