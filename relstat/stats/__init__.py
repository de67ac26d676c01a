"""One method a module: arrays or a table in, a result out."""
