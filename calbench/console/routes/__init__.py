"""The JSON API, as docs/console-api.md describes it."""
