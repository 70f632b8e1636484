"""Saved fits. `docs/saving.md` describes the format."""
