"""The bridge between ledd and an MQTT broker. It is a client like any other."""
