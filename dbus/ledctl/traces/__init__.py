"""What is made of a recorded trace: flicker figures, an SVG plot and a VCD file."""
