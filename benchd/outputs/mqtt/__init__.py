"""Publishing to an MQTT broker, and reading the fleet from one. No command comes in this way."""

from benchd.outputs.mqtt.output import MqttOutput

__all__ = ["MqttOutput"]
