"""The drivers that ship with benchd, each beside its wire-level simulator."""
