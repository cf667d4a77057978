"""Results as they are shown. Rounding and units are decided here, for every screen and document alike."""
