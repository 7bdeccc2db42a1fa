"""One file that holds a plan, a run, its telescope and every setting."""
