Maximize
 2 loaves - 10 oven + debt - 2
Subject To
 loaves - 110 oven <= 0
 loaves + 10 debt <= 80
Bounds
 -20 <= debt <= -3
General
 loaves debt
Binary
 oven
End
