"""The errors that users are meant to read. The command line prints them without a traceback."""


class ChmcError(Exception):
    """Something that the user can put right; the message says how."""


class CampaignError(ChmcError, ValueError):
    """A campaign that cannot be run as written."""


class PluginError(ChmcError):
    """An own observable that fails, with the line of the user's file."""


class StorageError(ChmcError):
    """A stored file that is missing, damaged or too new, or that cannot be written."""


class NewerFormatError(StorageError):
    """A sound file that a later version of chmc wrote."""
