"""One module per format version, named `vNNNN_what`."""
