"""Defines the MkDocs hooks. The site mirrors the repository, so that a link works there and in plain Markdown."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent.parent
PUBLISHED = ("*.md", "LICENSE", "docs/**/*.md", "docs/**/*.png", "docs/**/*.svg", "examples/*", "config/**/*")


def on_config(config: MkDocsConfig) -> None:
    """Build the site's menu from the README's table of pages."""
    manual = (ROOT / "README.md").read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    config.nav = [{"retakt": "README.md"}]
    for part, links in re.findall(r"^\| (\w[^|]*) \|(.*\]\(.*)\|$", manual, flags=re.M):
        config.nav.append({part: [{title: page} for title, page in re.findall(r"\[(.+?)\]\((.+?)\)", links)]})


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Return the theme's files, and our published files at their paths in the repository."""
    theme = [file for file in files if file.src_dir != config.docs_dir]
    ours = (path.relative_to(ROOT).as_posix() for pattern in PUBLISHED for path in ROOT.glob(pattern) if path.is_file())
    return Files([*theme, *(File(path, str(ROOT), config.site_dir, config.use_directory_urls) for path in ours)])
