"""Scenes of many emitters: their places, their shares and their number."""
