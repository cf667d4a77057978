"""Pure metrology: quantities, statistics, budgets and one module for each method. No I/O."""
