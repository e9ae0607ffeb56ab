"""`./run pictures [flow ...]`: runs the flows as far as the pictures of the manual, and makes small copies of those."""

import os
import subprocess
import sys

from PIL import Image

from tests.support import ROOT

PICTURES = {
    "line": ["truth", "shot", "gathers", "error"],
    "jones": ["fig1", "fig3", "fig10"],
    "barton": ["image", "tomography"],
    "spitzer": ["fig2"],
    "demultiple": ["surface"],
    "gdrt": ["fig4"],
    "wavepath": ["fig5"],
}
WIDEST = 1100  # pixels


def rebuild(flow):
    folder = ROOT / "book/subbasalt" / flow
    alone = os.environ | {"SUBBASALT_DATA": os.devnull}  # the manual shows no data but our own
    subprocess.run(["scons", "-Q", *(f"Fig/{name}.png" for name in PICTURES[flow])], cwd=folder, env=alone, check=True)
    for name in PICTURES[flow]:
        picture = Image.open(folder / f"Fig/{name}.png").convert("RGB")
        picture.thumbnail((WIDEST, WIDEST), Image.Resampling.LANCZOS)
        grey = all(red == green for _, (red, green, _) in picture.getcolors(WIDEST**2))
        small = picture.quantize(16 if grey else 256, Image.Quantize.MAXCOVERAGE, kmeans=20, dither=Image.Dither.NONE)
        small.save(ROOT / f"docs/pictures/{flow}-{name}.png", optimize=True)


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PICTURES):
        sys.exit(f"no flow {', '.join(unknown)}: choose from {', '.join(PICTURES)}")
    for flow in sys.argv[1:] or PICTURES:
        rebuild(flow)
