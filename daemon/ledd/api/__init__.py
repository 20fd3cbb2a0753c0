"""The D-Bus API that dbus/org.ledd1.xml describes."""
