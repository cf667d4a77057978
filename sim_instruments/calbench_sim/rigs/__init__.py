"""One rig for each method."""
