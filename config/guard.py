"""The `[guard]` section, which holds back a release whose tariffs moved too far."""

from .fields import Section, Share


class Guard(Section):
    max_change: Share
