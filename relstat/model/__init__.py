"""Laws, structures, systems, model files and exact results."""
