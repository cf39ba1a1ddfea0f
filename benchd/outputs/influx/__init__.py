"""The journal, copied to InfluxDB or VictoriaMetrics."""

from benchd.outputs.influx.output import InfluxOutput

__all__ = ["InfluxOutput"]
