"""Photoacoustic depth profiling with the state space model of Lang et al. (2018).

Everything is in SI units. Time is the last axis of a trace, and leading axes are a
batch. ``core`` is the paper. The tools for the lab, and ``paper``, load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import core, doors  # noqa: F401 (doors attaches its members)
from .core import BandLimit, Grid, Medium, Model, analyze, chirp, pulse
from .core.analysis import Report
from .core.messages import ReliabilityWarning
from .design import Design, design_cost, design_excitation, design_lower_bound
from .estimation import Reconstruction, reconstruct
from .exact import exact_trace
from .version import __version__ as __version__

if TYPE_CHECKING:
    from . import paper
    from .lab.beam import Beam
    from .lab.calibration import Calibration, calibrate
    from .lab.compensation import compensate
    from .lab.laser import Laser, laser_from_photodiode
    from .lab.layered import Stack, fit_layers
    from .lab.traces import Trace, read_trace

_ON_FIRST_USE = {
    "beam": ("Beam",),
    "calibration": ("Calibration", "calibrate"),
    "compensation": ("compensate",),
    "laser": ("Laser", "laser_from_photodiode"),
    "layered": ("Stack", "fit_layers"),
    "traces": ("Trace", "read_trace"),
}

__all__ = [
    "BandLimit",
    "Beam",
    "Calibration",
    "Design",
    "Grid",
    "Laser",
    "Medium",
    "Model",
    "Reconstruction",
    "ReliabilityWarning",
    "Report",
    "Stack",
    "Trace",
    "analyze",
    "calibrate",
    "chirp",
    "compensate",
    "core",
    "design_cost",
    "design_excitation",
    "design_lower_bound",
    "exact_trace",
    "fit_layers",
    "laser_from_photodiode",
    "paper",
    "pulse",
    "read_trace",
    "reconstruct",
]


def __getattr__(name: str) -> Any:
    if name == "paper":
        return import_module(f".{name}", __name__)
    for module, names in _ON_FIRST_USE.items():
        if name in names:
            return getattr(import_module(f".lab.{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
