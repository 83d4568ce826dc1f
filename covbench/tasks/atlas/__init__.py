"""Every test over many shapes, laws and alternatives."""
