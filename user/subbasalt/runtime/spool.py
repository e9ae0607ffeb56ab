"""Gathers on disk, for work that visits a line more than once."""

import copy
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from subbasalt.core.axis import Array
from subbasalt.core.errors import require, writing
from subbasalt.core.values import Gather


class Spool:
    """Gathers, each given with its position (km), in a file that has no name and so never outlives the program.

    Missing traces and empty gathers are left out, unless whole is set. Gathers that have a function reread, which gives
    any one by its number, are not copied.
    """

    def __init__(self, gathers: Iterable[tuple[float, Gather]], whole: bool = False) -> None:
        reread: Callable[[int], Gather] | None = getattr(gathers, "reread", None)
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.close)
        stored = []  # for each gather: its number, which traces are kept, and where they start in the file
        places, live = [], []
        self.offsets: list[Array] = []
        for number, (position, gather) in enumerate(gathers):
            if (kept := gather.live | whole).any():
                self.time = gather.time
                stored.append((number, kept, file.tell()))
                if not reread:
                    with writing(f"the scratch folder {tempfile.gettempdir()}, which TMPDIR sets"):
                        file.write(gather.data[kept].astype(np.float32).tobytes())
                        file.flush()
                self.offsets.append(gather.offsets[kept])
                places.append(position)
                live.append(gather.live.any())
        require(any(live), "the gathers hold only zeros")
        self.positions = np.array(places)
        self.live = np.flatnonzero(live)
        samples = self.time.n

        def load(index: int) -> Array:
            number, kept, start = stored[index]
            if reread:
                return reread(number).data[kept].astype(np.float32, copy=False)
            return np.array(np.memmap(file, np.float32, "r", start, (int(kept.sum()), samples)))

        self._load: Callable[[int], Array] = load

    def derived(
        self,
        make: Callable[[int, Gather], Array],
        chosen: Sequence[int] | None = None,
        offsets: list[Array] | None = None,
    ) -> "Spool":
        """A spool that takes no room: each gather is made on demand, by make(number, gather) from this one.

        chosen are the numbers of those to keep, and offsets those of the new traces, if they differ.
        """
        numbers = list(range(len(self)) if chosen is None else chosen)
        new = copy.copy(self)
        new.positions = self.positions[numbers]
        new.live = np.flatnonzero(np.isin(numbers, self.live))
        new.offsets = offsets or [self.offsets[number] for number in numbers]
        new._load = lambda index: make(numbers[index], self[numbers[index]]).astype(np.float32, copy=False)
        return new

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, index: int) -> Gather:
        return Gather(self._load(index), self.time, self.offsets[index])

    def __iter__(self) -> Iterator[Gather]:
        return (self[index] for index in range(len(self)))

    def sample(self, count: int) -> list[int]:
        """The numbers of up to count gathers that hold data, spread evenly along the line."""
        return np.unique(self.live[((np.arange(count) + 0.5) * len(self.live) / count).astype(int)]).tolist()
