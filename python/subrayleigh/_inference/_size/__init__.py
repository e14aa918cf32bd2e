"""The estimate of one size."""
