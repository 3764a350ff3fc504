"""Wi-Fi and MQTT. Nothing here may hold up control."""
