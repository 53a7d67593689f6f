"""The manual's commands and programs run, and its links lead somewhere."""

import os
import re
import subprocess
import sys

import pytest
from gnuradio.deepspace.links import load_link

from .support import BUILD, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(examples(page, kind) for kind in ("sh", "python", "yaml"))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, tmp_path):
    program = f'gr_deepspace() {{ "{sys.executable}" "{BUILD}/bin/gr_deepspace" "$@"; }}\n'
    script = "".join(examples(page, "sh"))
    script = re.sub(r"^\./run test.*", "", script, flags=re.M).replace("./run", "gr_deepspace")
    commands = [["bash", "-e", "-c", program + script]]
    commands += [[sys.executable, "-c", code] for code in examples(page, "python")]
    for command in commands:
        environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc")}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-1000:] + done.stderr[-1000:]
    for text in examples(page, "yaml"):
        (tmp_path / "link.yaml").write_text(text)
        assert load_link(tmp_path / "link.yaml").symbol_rate > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, heading in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text()):
        target = page.parent / name
        assert target.exists()
        assert not heading or f"# {heading.replace('-', ' ')}\n" in target.read_text().lower()
