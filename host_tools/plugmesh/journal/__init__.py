"""Journals, as plugs send them and as they are stored. docs/journal.md has both formats."""
