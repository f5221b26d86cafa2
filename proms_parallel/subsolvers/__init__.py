"""Every way of searching, behind one protocol. registry.py lists them."""
