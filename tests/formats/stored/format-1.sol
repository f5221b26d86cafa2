c proms-parallel solution, format 1
o 3
s OPTIMUM FOUND
v 10
