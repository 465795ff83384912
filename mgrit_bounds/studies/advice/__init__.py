"""The parts of `advise`: what a run costs, which set-ups there are, and the search among them."""
