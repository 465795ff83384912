"""The `coarsen` command. Its function is in `study`."""
