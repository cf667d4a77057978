"""Jobs and benches, one sequence for each method, the engine that runs them, and the run store."""
