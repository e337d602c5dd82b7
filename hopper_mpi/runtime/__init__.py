"""Running a job's tasks over MPI. Nothing here asks which stage a task belongs to."""
