"""The client, written once as coroutines. `ledctl.Client` and `ledctl.aio` are its two faces."""
