"""One handler for each kind of job. It computes, and returns the function that stores its outcome."""
