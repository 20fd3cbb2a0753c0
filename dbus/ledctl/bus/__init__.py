"""D-Bus without blocking: a connection, and the watching of a service. It knows nothing of ledd."""
