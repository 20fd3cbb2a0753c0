"""What is run: ledd with its --check and --detect, ledd-access and ledd-setup."""
