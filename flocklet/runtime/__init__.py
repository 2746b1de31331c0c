"""What every layer needs: compiling and its cache, the CPUs and memory allowed, and errors."""
