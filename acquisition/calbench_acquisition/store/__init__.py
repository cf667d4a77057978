"""The run folder: its records, their chain of hashes, and the state that follows from them."""
