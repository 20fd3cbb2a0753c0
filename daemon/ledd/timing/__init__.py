"""In a timing process: mixing, software PWM and scheduling."""
