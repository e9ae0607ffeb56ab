"""Gathers on disk, for work that visits a line more than once."""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from subbasalt.core.errors import require
from subbasalt.core.values import Gather


class Spool:
    """Gathers, each given with its position (km), in a file that has no name and so never outlives the program.

    Missing traces and empty gathers are left out, unless whole is set.
    """

    def __init__(self, gathers: Iterable[tuple[float, Gather]], whole: bool = False) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._starts, self.offsets, places, live = [], [], [], []
        for position, gather in gathers:
            if (kept := gather.live | whole).any():
                self.time = gather.time
                self._starts.append(self._file.tell())
                self._file.write(gather.data[kept].astype(np.float32).tobytes())
                self.offsets.append(gather.offsets[kept])
                places.append(position)
                live.append(gather.live.any())
        require(any(live), "the gathers hold only zeros")
        self._file.flush()
        self.positions, self.live = np.array(places), np.flatnonzero(live)

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, index: int) -> Gather:
        shape = len(self.offsets[index]), self.time.n
        data = np.array(np.memmap(self._file, np.float32, "r", self._starts[index], shape))
        return Gather(data, self.time, self.offsets[index])

    def __iter__(self) -> Iterator[Gather]:
        return (self[index] for index in range(len(self)))

    def sample(self, count: int) -> list[int]:
        """The numbers of up to count gathers that hold data, spread evenly along the line."""
        return np.unique(self.live[((np.arange(count) + 0.5) * len(self.live) / count).astype(int)]).tolist()

    def __del__(self) -> None:
        self._file.close()
