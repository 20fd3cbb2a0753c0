"""The window: a client of ledd, made with GTK 4 and libadwaita."""
