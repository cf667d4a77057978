"""What a bench file describes, and its instruments connected."""
