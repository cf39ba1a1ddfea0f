"""SimServ's numbers."""

from enum import IntEnum

SEPARATOR = "\xb6"  # One byte on the wire, where UTF-8 would send two.
TEMPERATURE = 1  # A control variable.
START = 1  # A digital channel.
PRESENT, RUNNING, WARNING, ALARM = 1, 2, 4, 8


class Command(IntEnum):
    """17012 is left out on purpose: one public table lists it as a read, but it resets errors."""

    STATUS = 10012
    SET_SETPOINT = 11001
    SETPOINT = 11002
    MEASURED = 11004
    VARIABLES = 11018
    UNIT = 11023
    RISING = 11066
    SET_RISING = 11068
    FALLING = 11070
    SET_FALLING = 11072
    SET_OUTPUT = 14001
    OUTPUT = 14003
    STOP_PROGRAM = 19015
    PROGRAM = 19210
    INFO = 99997
