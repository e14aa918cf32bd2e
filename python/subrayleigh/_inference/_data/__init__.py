"""Records, and how they reach the core."""
