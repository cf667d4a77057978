"""calbench: electrical calibration from cable to certificate."""
