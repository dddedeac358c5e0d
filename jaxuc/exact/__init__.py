"""Unit commitment as a tight mixed-integer program, solved by HiGHS. Loads no JAX."""
