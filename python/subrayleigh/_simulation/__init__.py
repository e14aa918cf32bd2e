"""The virtual bench and the trial loop."""
