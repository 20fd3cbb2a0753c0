"""ledd-setup: puts the service's files on a system, and takes them off again."""
