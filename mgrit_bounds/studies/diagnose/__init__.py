"""`diagnose`: the log of a real run beside the prediction."""
