"""Commented example jobs and benches: a folder for each method."""

from pathlib import Path


def example_folder(method: str) -> Path:
    return Path(__file__).parent / method
