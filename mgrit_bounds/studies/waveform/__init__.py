"""The `waveform` command. Its function is in `study`."""
