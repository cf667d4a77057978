"""From a measurement model to a value and its expanded uncertainty."""
