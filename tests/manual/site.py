"""`./run docs`: writes the pages that come from the code, and builds the site."""

import shutil
import subprocess
import sys
from pathlib import Path

from tests.manual.reference import program_page
from tests.support import ROOT

PAGES = {"reference.md": program_page}


def build(source, site):
    """Whether it was built. A link to a page, heading, picture or file that is not there fails it."""
    shutil.rmtree(site, ignore_errors=True)  # an unchanged page would not have its links checked again
    options = ["--quiet", "--fail-on-warning", "--conf-dir", Path(__file__).parent]
    if subprocess.run([sys.executable, "-m", "sphinx", *options, source, site]).returncode:
        return False
    shutil.copy(site / "README.html", site / "index.html")
    return True


if __name__ == "__main__":
    for name, make in PAGES.items():
        (ROOT / "docs" / name).write_text(make())
    if not build(ROOT, ROOT / "build/site"):
        sys.exit("The site is not built: mend what is named above.")
    print(f"The site: {ROOT}/build/site/index.html")
