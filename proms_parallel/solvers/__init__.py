"""The SAT solvers, behind one interface: that of the core, and those of python-sat."""
