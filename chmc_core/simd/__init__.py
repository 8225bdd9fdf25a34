"""What the kernels are built on: vector instructions, the compiler and its cache, threads. No physics."""
