"""The network of the method `restore`, which `docscan train` fits."""
