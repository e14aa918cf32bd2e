"""Simulations over a grid of setups, receivers, sizes and photon budgets."""
