"""What light does: sources, PSFs, the camera, the sorter and the setup."""
