"""What each column means, judged by its header and its cells together."""
