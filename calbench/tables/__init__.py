"""Tables as laboratories keep them: reading them, and writing the readings table."""
