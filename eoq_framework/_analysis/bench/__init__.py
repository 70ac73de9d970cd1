"""Times Rust against plain Python that does the same work, and against the policy as written."""
