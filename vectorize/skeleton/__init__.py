"""From ink to a graph of centrelines with sub-pixel centres and widths."""
