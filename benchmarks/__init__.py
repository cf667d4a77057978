"""calbench and its peers, measured in one run: `python bootstrap.py benchmark [NAME ...]`."""
