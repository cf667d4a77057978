"""Where a live run may be kept."""

from pathlib import Path, PurePath

from calbench_acquisition.errors import InputError

_NETWORK_FILE_SYSTEMS = (
    *("nfs", "nfs4", "cifs", "smb3", "smbfs", "afpfs", "afs", "webdav", "davfs", "9p", "ceph", "vboxsf"),
    *("fuse.sshfs", "fuse.gvfsd-fuse", "fuse.rclone", "fuse.glusterfs"),
)


def require_local_disk(folder: Path) -> None:
    """SQLite's write-ahead log needs shared memory, which a network file system does not give."""
    if is_on_network(folder.resolve()):
        cause = "is on a network share, where a live run is not safe; use a local disk, and copy it later"
        raise InputError(cause, folder)


def is_on_network(path: PurePath) -> bool:
    import psutil

    if path.drive.startswith("\\\\"):
        return True
    mounts = [x for x in psutil.disk_partitions(all=True) if path.is_relative_to(x.mountpoint)]
    # Of two mounts in one place, the later hides the earlier.
    mount = max(reversed(mounts), key=lambda x: len(x.mountpoint), default=None)
    return mount is not None and (mount.fstype in _NETWORK_FILE_SYSTEMS or "remote" in mount.opts.split(","))
