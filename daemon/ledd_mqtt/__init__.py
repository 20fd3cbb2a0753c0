"""The bridge between ledd and an MQTT broker. To ledd, it is an ordinary D-Bus client.

`bridge` is the main loop. A message arrives through `link`, is parsed by `commands`, and waits in
`backlog` until ledd can take it. In the other direction, `publisher` works out what has changed,
and `session` sends it within the broker's limits.
"""
