"""Choices among known objects."""
