"""The ``wearout`` command."""

from wearout.cli.arguments import main

__all__ = ["main"]
