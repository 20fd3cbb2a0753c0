"""The bridge between ledd and an MQTT broker. To ledd, it is an ordinary D-Bus client.

`bridge` joins the parts. `link` keeps a `session` with the broker open, on paho's `wire`. A message
is parsed by `commands`, and waits in `backlog` until ledd can take it. In the other direction,
`publisher` works out what has changed, and the session sends it within the broker's limits.
"""
