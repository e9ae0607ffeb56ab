"""Keys that name several files."""

import os


def file_list(value: str) -> list[str]:
    """The files of a key that takes several, with commas between, or line ends if their names have commas."""
    return [value] if os.path.isfile(value) else value.split("\n" if "\n" in value else ",") if value else []
