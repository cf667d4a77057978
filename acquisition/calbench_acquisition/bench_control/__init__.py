"""Using a bench outside a run: finding, checking and commissioning it, switching it off, and scripts."""
