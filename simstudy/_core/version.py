__version__ = "1.1.0"
FORMAT_VERSION = 3  # of stored runs and cubes
