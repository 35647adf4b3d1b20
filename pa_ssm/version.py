"""The package's version, in a file that any tier may import."""

__version__ = "0.2.0"
