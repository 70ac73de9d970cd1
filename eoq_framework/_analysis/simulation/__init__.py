"""What `simulate` does around the runs: it reads, reports, and replays the past."""
