"""What the journal proves. Pure: no clock and no I/O."""
