"""Declare one sf* command for each M*.py main. The rest is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

mains = sorted(Path(__file__).parent.glob("user/subbasalt/M*.py"))
scripts = [f"sf{m.stem[1:]} = subbasalt.cli.launch:{m.stem}" for m in mains]
setup(entry_points={"console_scripts": [*scripts, "subbasalt = subbasalt.command.main:main"]})
