c proms-parallel solution, format 3
o -205
s OPTIMUM FOUND
v loaves=110 debt=-3 oven
