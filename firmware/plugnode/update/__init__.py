"""Taking a new release over MQTT. A plug loads this only for an update and for its trial."""
