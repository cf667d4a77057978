"""The register of standards: one file a standard, with each of its certificates."""
