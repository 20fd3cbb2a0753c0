"""A hardware error in words: what happened and what usually cures it."""

import errno

FORBIDDEN = (errno.EACCES, errno.EPERM)
_PERMISSION_CURE = 'give the user that runs ledd access to the device; "ledctl doctor" says how'


class ChipFault(Exception):
    """A chip cannot be driven just now. `cause` says what happened, and `cure` what to do."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure


def forbidden(error: OSError, action: str) -> ChipFault:
    # EACCES comes from the node's mode. EPERM comes from the unit's list of allowed devices, which
    # systemd made when the service started.
    if error.errno == errno.EPERM:
        return ChipFault(
            f"no permission to {action} in the service's sandbox",
            'if its module was loaded after ledd started, "sudo systemctl restart ledd"',
        )
    return ChipFault(f"no permission to {action}", _PERMISSION_CURE)
