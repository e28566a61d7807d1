"""The page as a reader sees it: regions, columns, blocks and reading order."""
