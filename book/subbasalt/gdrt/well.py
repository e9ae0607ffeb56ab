"""Drill a model: its velocity at x= as one trace, and with las= as a sonic log from 250 m under the seabed."""

from pathlib import Path

import numpy as np

from subbasalt import Model, rsf

SEA, LAST = 1.56, 2.2  # km/s, the fastest water; km, where the well ends
HEADER = "~Version\nVERS. 2.0 :\nWRAP. NO :\n~Parameter\nEKB.M 0 :\n~Curve\nDEPT.M :\nDT.US/M :\n~A\n"


def main() -> None:
    par = rsf.Par()
    position = par.float("x", 0.0)  # of the well, km
    name = par.string("las")  # the log, to write
    model = rsf.Input()
    depth = model.axis(1)
    column = Model(model.floats(), depth, model.axis(2)).column(position)
    if name:
        logged = np.arange(depth.values[np.argmax(column > SEA)] + 0.25, LAST, 0.001)
        slowness = 1 / column[np.round(logged / depth.d).astype(int)]
        Path(name).write_text(
            HEADER + "".join(f"{1e3 * z:.0f} {1e3 * s:.2f}\n" for z, s in zip(logged, slowness, strict=True))
        )
    out = rsf.Output()
    out.put_axes([depth])
    out.put("n2", 1)
    out.write(column)


if __name__ == "__main__":
    rsf.run(main)
