"""Modbus over any link: framing, the register model, a master and a slave."""
