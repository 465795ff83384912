"""Time-simultaneous multigrid (multigrid waveform relaxation) after Drews et al. (2024).

A space-time function is an array with a row for each node and a column for each time step.
"""
