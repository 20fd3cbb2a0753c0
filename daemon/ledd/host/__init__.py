"""What ties the daemon to the system around it: systemd, logind and the kernel LED class."""
