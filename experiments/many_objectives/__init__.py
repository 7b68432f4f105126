"""`auto` against NSGA-III and epsilon-NSGA-II on test functions of 3, 6 and 8 objectives."""
