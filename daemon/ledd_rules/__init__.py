"""ledd-rules: holds claims on lights while conditions on the machine hold."""
