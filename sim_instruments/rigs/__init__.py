"""One rig for each method. Each module offers its class as `RIG`."""
