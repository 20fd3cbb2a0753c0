"""What crosses the pipe to a timing process. Both sides import it, so it stays light."""
