"""Invert a pick file with pyGIMLi's traveltime manager: FILE, the largest cell in square metres, the error in s."""

import sys
import time

import numpy as np
import pygimli
from pygimli.physics import traveltime

name, cell, error = sys.argv[1], *map(float, sys.argv[2:])
pygimli.setThreadCount(2)
data = traveltime.load(name)
data["err"] = np.full(data.size(), error)
manager = traveltime.TravelTimeManager(data)
start = time.perf_counter()
manager.invert(secNodes=3, paraMaxCellSize=cell, zWeight=0.2, vTop=500, vBottom=5000, verbose=False)
spent = time.perf_counter() - start
np.savez("peer.npz", seconds=spent, rms=np.sqrt(np.mean((np.array(manager.inv.response) - np.array(data["t"])) ** 2)))
