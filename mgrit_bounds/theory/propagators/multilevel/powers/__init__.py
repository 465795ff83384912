"""The norm of several iterations together, ‖Eʲ‖, for modes whose steps are numbers."""
