"""For each family of models, a pyvisa-sim YAML file and the behaviour that the file cannot express."""
