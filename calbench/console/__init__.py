"""The operator's console: a local web page and the JSON API behind it."""
