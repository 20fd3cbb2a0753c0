"""The simulator: chip models written from the datasheets, behind the same ports as Linux."""
