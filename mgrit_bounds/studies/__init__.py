"""One module a question. Each takes a command's options and returns a result."""
