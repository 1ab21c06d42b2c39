"""One solver a file. A solver answers subproblems, and knows nothing of fronts."""
