"""`scons` runs every flow in book/subbasalt, `scons jones` runs one, and `scons -c` cleans them."""

import subprocess
import sys
from pathlib import Path

env = Environment(tools=[])
flows = {path.parent.name: path.parent for path in sorted(Path("book/subbasalt").glob("*/SConstruct"))}


def run(folder, *options):
    # Each flow is a project of its own, as in Madagascar's book.
    return subprocess.call([sys.executable, "-m", "SCons", "-Q", *options], cwd=folder)


for name, folder in flows.items():
    if GetOption("clean") and name in (COMMAND_LINE_TARGETS or flows):
        run(folder, "-c")
    action = Action(lambda target, source, env, folder=folder: run(folder), f"Running {folder}")
    Default(AlwaysBuild(env.Alias(name, [], action)))
