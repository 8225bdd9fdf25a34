"""The errors that users are meant to read. The command line prints them without a traceback."""


class ChmcError(Exception):
    """The base class of errors that the user can put right. The message says how."""


class CampaignError(ChmcError, ValueError):
    """A campaign that cannot be run as written."""


class PluginError(ChmcError):
    """A failure in a user's plugin or observable. The message names the line of the user's file."""


class StorageError(ChmcError):
    """A stored file that is missing, damaged or too new, or that cannot be written."""


class NewerFormatError(StorageError):
    """A file that is not damaged, but in a format that only a later version of chmc reads."""
