"""Reading the laboratory's YAML files, with errors that name the line."""
