"""From the rows of a register to policies: ages and times, plans, amounts and prices."""
