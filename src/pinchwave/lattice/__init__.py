"""What a link's search and its bound share: a window of the guide, a table of a(x) on it, and exact selections."""
