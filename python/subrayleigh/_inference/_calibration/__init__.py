"""Fits of the PSF and of the sorter."""
