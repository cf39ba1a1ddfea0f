"""benchd runs a reliability test rig and keeps the proof of what it has shown.

Only `benchd.reliability` and `benchd.instruments` are public; the rest is internal.
"""
