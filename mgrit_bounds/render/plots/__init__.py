"""One module a command, each with `draw(result) -> Figure`."""
