"""A device's identity: its name, and a digest of the settings that can change its counts."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict

from .driver import Driver


def identity_of(driver: Driver, settings: Mapping[str, object] | None = None) -> str:
    """Run directories, benchmark files and sweep files store this, so it must not change."""
    settings = driver.job_settings() if settings is None else settings
    noise = driver.profile.noise and asdict(driver.profile.noise)
    if noise and not noise["drift"]:  # stored identities have no such key
        del noise["drift"]
    if not settings and not noise:
        return driver.name
    text = json.dumps([settings, noise], sort_keys=True, default=str)
    return f"{driver.name}#{zlib.crc32(text.encode()):08x}"


def get_identity_doubt(driver: Driver) -> str | None:
    """Return why another device could have the same identity, or None if none could."""
    if driver.knows_its_jobs:
        return None
    return f"we cannot tell one {driver.name} object from another by its settings"
