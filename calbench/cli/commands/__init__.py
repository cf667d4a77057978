"""Each module offers `COMMANDS`. They import what they need when called, so that `--help` is quick."""
