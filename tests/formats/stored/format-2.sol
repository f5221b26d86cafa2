c proms-parallel solution, format 2
o 7
s OPTIMUM FOUND
v van -c v
