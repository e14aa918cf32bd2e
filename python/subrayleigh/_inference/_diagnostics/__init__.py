"""Tests of a fit, and how they are shown."""
