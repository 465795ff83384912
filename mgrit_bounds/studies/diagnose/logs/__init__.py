"""The readers of logs, one module a library."""
