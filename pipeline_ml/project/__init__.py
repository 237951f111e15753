"""A folder of inputs, the record of the work done, and the results that `run` keeps current."""
