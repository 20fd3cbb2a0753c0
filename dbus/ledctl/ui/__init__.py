"""How the ledctl command shows things on a terminal. This is not part of the library."""
