"""The formats that hold a whole instance, with its weights and its capacity."""
