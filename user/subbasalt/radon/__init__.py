"""Global Radon transforms, multiple removal with them, and parabolic enhancement beneath basalt."""

from subbasalt.radon.demultiple import model_multiples
from subbasalt.radon.enhance import Enhanced, enhance_subbasalt
from subbasalt.radon.operators import Radon, radon_operator
from subbasalt.radon.solve import solve_radon

__all__ = ["Enhanced", "Radon", "enhance_subbasalt", "model_multiples", "radon_operator", "solve_radon"]
