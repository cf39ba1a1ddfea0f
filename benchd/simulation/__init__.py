"""One physical world behind the simulated instruments, with its units, faults and operator."""
