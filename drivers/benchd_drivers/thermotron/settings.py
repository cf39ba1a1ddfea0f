"""The keys of a `thermotron` instrument."""

from pydantic import Field

from benchd.instruments import Seconds
from benchd_drivers.chambers import ChamberSettings, TemperatureScale


class ThermotronSettings(ChamberSettings):
    scale: TemperatureScale = TemperatureScale.CELSIUS
    """The unit selected at the controller, "°C" or "°F"."""

    acknowledges: bool = False
    """The controller answers a setting with a code, 0 for accepted, as the 8800 seems to."""

    run_after_setpoint: bool = True
    """Repeat RUNM after a new setpoint while running, which the 3800 needs."""

    ramp: bool = False
    """Use the controller's manual ramp (MRMP). Without it benchd steps the setpoint."""

    alarms: bool = True
    """Ask SCOD? and ALRM1? for the channel `alarm`. Turn it off if they go unanswered."""

    humidity_option: bool = True
    """Switch the humidity system with OPTN. Without it, off is a setpoint of 0 %."""

    terminator: str = Field(default="\r", pattern=r"^(\n|\r|\r\n)$")
    """What ends a command."""

    gap: Seconds = Field(default=1.0, ge=0, le=10)
    """The pause after every command. The 3800 needs 1 s."""
