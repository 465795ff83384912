"""The worst mode of a set-up in each kind of spectrum, and the largest step that converges."""
