"""What every layer uses: errors, files, text, the compiler, and a task's team of ranks."""
