"""The search for the coarse scheme with the least bound."""
