"""One module for each method. Each offers `blocks(job, bench)`."""
