"""Numbers with units, as people write them and as certificates round them."""
