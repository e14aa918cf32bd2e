"""What data say: records, the likelihood, fits and calibration."""
