"""The links to real hardware. Each is imported, with its library, only when used."""
