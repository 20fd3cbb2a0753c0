"""Call ledd as fast as it answers: read a property or, given a light, change that."""

import os
import random
import sys

from support.live import Peer

peer, dice = Peer(os.environ["DBUS_SESSION_BUS_ADDRESS"]), random.Random(1)
while True:
    if sys.argv[1:]:
        peer.call("Set", "sa{sv}", sys.argv[1], {"brightness": ("d", dice.uniform(1, 100))})
    else:
        peer.call(
            "Get", "ss", "org.ledd1.Manager", "Version", interface="org.freedesktop.DBus.Properties"
        )
