"""What the screen for outliers set aside."""
