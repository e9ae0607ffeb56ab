"""How work is run: compilation, threads, MPI, memory limits and scratch files."""
