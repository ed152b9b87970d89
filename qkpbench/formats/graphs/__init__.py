"""The formats that hold a graph. Most have no weights and no capacity."""
