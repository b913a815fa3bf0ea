"""What is written: a model's files and report, copper, and symbols."""
