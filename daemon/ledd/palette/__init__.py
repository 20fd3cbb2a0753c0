"""What each channel of a light carries for a shade, also in a fade. There is no I/O here."""
