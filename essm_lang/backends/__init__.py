"""The core as Python, as LLVM IR and as SMT terms."""
