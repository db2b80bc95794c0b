"""The settings that come with a session."""

import json

from scalix_api.errors import InputError
from scalix_core.config import TrackerConfig
from scalix_core.config_file import load_config
from scalix_core.rpc.sections import refuse_unless

MAX_CHARACTERS = 10_000


def tracker_config(text: str) -> TrackerConfig:
    try:
        sections = json.loads(text[:MAX_CHARACTERS] or "{}")
        settings = {
            f"{name}.{key}": value for name, section in sections.items() for key, value in section.items()
        }
    except (ValueError, AttributeError, RecursionError):
        raise InputError('the config must be JSON in sections, such as {"tracker": {"seed": 1}}') from None
    config = load_config(None, [f"{key}={value}" for key, value in settings.items()])
    for key in settings:
        refuse_unless("tracker", key)
    return config.tracker
