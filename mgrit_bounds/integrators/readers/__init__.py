"""Tableaux as they are typed, one file a format. `formats` lists them."""
