"""What every layer uses: argument checks, descriptions, progress, plot style, safe writing."""
