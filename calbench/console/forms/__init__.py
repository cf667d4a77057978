"""Setting up by forms, which are built from the models that check the files."""
