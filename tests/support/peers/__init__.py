"""What people would write without eoqf, each at its best. The benchmarks race them."""
