"""Reading and checking a job, which says what problems to solve and how. See docs/jobs.md."""
