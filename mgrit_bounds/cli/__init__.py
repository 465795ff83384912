"""One thin module a command: parse, call a study, render."""
