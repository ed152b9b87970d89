"""The folder that an observed run puts on PYTHONPATH. It must hold nothing but `sitecustomize.py`."""
