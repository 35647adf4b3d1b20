"""The best laser modulation for a model, and a bound on how good any can be."""

# ruff: noqa: F401
from .bound import design_lower_bound
from .criterion import design_cost
from .limits import BandLimit
from .result import Design
from .search import design_excitation
