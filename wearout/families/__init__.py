"""Lifetime laws. Subclass `Family` to add a law."""

from wearout.families.base import Family
from wearout.families.parameters import Parameter

__all__ = ["Family", "Parameter"]
