"""What is to be done: the inputs, their outputs' names, and the stamps that say what is up to date."""
