"""What stands behind the decorators in `jit.py`: how kernels are compiled, waited for and kept on disk."""
