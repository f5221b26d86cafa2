"""The package's exceptions and its warning."""


class PromsError(Exception):
    """The base of all our errors. Its message is one line."""


class InputError(PromsError, ValueError):
    """A formula or solution cannot be read, or is beyond a limit."""


class OptionError(PromsError, ValueError):
    """An option makes no sense, or names an output that cannot be written."""


class ClusterError(PromsError):
    """The Dask cluster cannot be reached or used."""


class PromsWarning(UserWarning):
    """Input was read on an assumption, or something went wrong that the run survived."""
