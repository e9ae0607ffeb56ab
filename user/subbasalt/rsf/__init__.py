"""RSF files and command lines, in the shape of Madagascar's Python API. Knows no geophysics."""

from subbasalt.rsf.input import Input
from subbasalt.rsf.output import Output
from subbasalt.rsf.par import Par
from subbasalt.rsf.program import run
from subbasalt.rsf.session import say

__all__ = ["Input", "Output", "Par", "run", "say"]
