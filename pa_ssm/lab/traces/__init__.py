"""From a file on disk to a pressure trace.

`text`, `workbook`, `matlab` and `arrays` turn a file into a `sheet` of columns. `roles`
decides which columns are times and which are signals. `clock` gives the signals a start
and an interval, `scale` gives them a unit, and `reader` puts the trace together.
`units`, `labels` and `settings` hold the vocabulary.
"""

from .reader import read_trace
from .trace import Trace

__all__ = ["Trace", "read_trace"]
