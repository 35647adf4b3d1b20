"""Undo the attenuation in recorded traces, whatever the geometry that made them.

`record` holds the physics, `posterior` the statistical model of one window, and
`support` the test of its estimate. `blend` joins the windows, and `tails` mends what no
window can see.
"""

from .interface import compensate

__all__ = ["compensate"]
