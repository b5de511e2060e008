"""Drafts of `arslo init`, with no files."""

import yaml

from arslo_ros.drafting.draft import make_draft
from arslo_ros.drafting.request import Request
from arslo_ros.drafting.text import configuration_text
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.document import parse_document
from arslo_ros.settings.listener import name_mismatch
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review.cautions import cautions


def draft(urdf, graph=None, **wishes):
    return make_draft(urdf and parse_robot(urdf), Request(**wishes), graph)


def written(urdf, graph=None, **wishes):
    """The file's values, which any YAML reader gets alike and `arslo check` does not warn of."""
    text = configuration_text(draft(urdf, graph, **wishes), "a test")
    values = parse_document(text, "the draft")
    assert values == yaml.safe_load(text)
    settings = Settings.parse(values)
    # Only a URDF gives bounds, and only a running listener can belie its name.
    assert [text for text in cautions(settings, values) if urdf or ": none for" not in text] == []
    assert graph or not name_mismatch(settings)
    return values
