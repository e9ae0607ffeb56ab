"""Which traces are data, by their identification code."""

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require

COMPONENTS = {"hydrophone": 11, "vertical": 12, "crossline": 13, "inline": 14}
_DEAD = (2, 3)
_AUXILIARY = (*range(4, 11), *range(18, 25))  # time breaks, signatures, sweeps and tables


def choose_traces(codes: Array, component: str | None = None) -> tuple[Array, list[str]]:
    """The numbers of the live traces of one component, and a note on those left out.

    component is a name or a code. By default it is the only one, or else the hydrophone.
    """
    codes = np.where(codes == 0, 1, codes)
    dead = np.isin(codes, _DEAD)
    auxiliary = np.isin(codes, _AUXILIARY)
    present = np.unique(codes[~dead & ~auxiliary]).tolist()
    names = {code: name for name, code in COMPONENTS.items()}
    listed = ", ".join(str(names.get(code, code)) for code in (present or np.unique(codes).tolist())[:8])
    if component:
        code = int(component) if component.removeprefix("-").isdecimal() else COMPONENTS.get(component, 0)
        message = f"component={component}: no trace has that identification code; there are {listed}"
        require(np.any(codes == code), message)
    else:
        require(present, f"every trace is marked dead or auxiliary: choose component= from the codes {listed}")
        usual = present if len(present) == 1 else [code for code in (COMPONENTS["hydrophone"], 1) if code in present]
        require(usual, f"the traces are of several components: choose component= of sfgathers from {listed}")
        code = usual[0]
    chosen = codes == code
    kinds = ("dead", dead), ("auxiliary", auxiliary), (f"not of component={names.get(code, code)}", ~dead & ~auxiliary)
    left = [f"{count} that are {words}" for words, mask in kinds if (count := int(np.sum(mask & ~chosen)))]
    notes = [f"of {len(codes)} traces, these are left out: {', '.join(left)}"] if left else []
    return np.flatnonzero(chosen), notes
