"""Every way of searching, behind one protocol. portfolio/catalogue.py lists them."""
